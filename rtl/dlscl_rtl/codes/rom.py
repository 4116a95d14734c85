"""The tables of one code, as ROMs."""

from collections.abc import Mapping, Sequence

import numpy as np
from amaranth import Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.utils import exact_log2

from dlscl.design.description import Design
from dlscl_rtl.front_end.pattern import Step, pattern_link, row_masks
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec.framing import CODE_TABLES_LINES, Framing
from dlscl_rtl.spec.node_table import first_node, node_table


class CodeRom(wiring.Component):
    __doc__ = f"""Answers all that the core asks about a design's own code, whatever the bank.

    Ports:{CODE_TABLES_LINES}
    """

    def __init__(self, design: Design, framing: Framing, strategy: Strategy | None, steps: list[Step] | None) -> None:
        """`steps` are those of its rate recovery, if it has any."""
        self.design, self.framing, self.parameters, self.strategy, self.steps = (
            design,
            framing,
            framing.core,
            strategy,
            steps,
        )
        link = pattern_link(framing) if steps else wiring.Signature({})
        super().__init__(framing.code_tables(link, strategy and strategy.rows))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        table = node_table(self.parameters, self.design.polar)
        entries = [{"kind": rule.kind, "stage": exact_log2(size)} for rule, size in table]
        m.d.comb += [self.tree.length.eq(len(table)), self.tree.first.eq(first_node(table)), self.tree.has_parity.eq(0)]
        m.d.comb += self.nodes.entry.eq(rom(m, "node_table", self.nodes.entry.shape(), entries, self.nodes.position))
        self._serve_crc(m)
        self._serve_payload(m)
        if self.steps:
            self._serve_pattern(m, self.steps)
        if self.strategy:
            self.strategy.serve_from_rom(m, self.learned.rows, self.design)
        return m

    def _serve_crc(self, m: Module) -> None:
        code, port = self.design.polar, self.crc
        columns = np.zeros(code.length, np.int64)
        columns[code.information] = code.check_columns
        by_bit = [row_masks(columns >> bit & 1, self.parameters.pes) for bit in range(code.check_bits)]
        rows = [list(word) for word in zip(*by_bit, strict=True)]
        m.d.comb += port.target.eq(code.check_target)
        if code.check_bits:
            m.d.comb += port.columns.eq(rom(m, "check_columns", port.columns.shape(), rows, port.word))

    def _serve_payload(self, m: Module) -> None:
        positions, lanes = self.design.polar.payload_positions.tolist(), self.parameters.payload_lanes
        groups = [positions[start : start + lanes] for start in range(0, len(positions), lanes)]
        rows = [{"positions": group, "used": (1 << len(group)) - 1} for group in groups]
        _play(m, "positions", rows, self.payload.start.valid, self.payload.rows)

    def _serve_pattern(self, m: Module, steps: list[Step]) -> None:
        link, code = self.front_end, self.design.polar
        sizes = {
            "coded": self.design.scheme.coded_bits,
            "length": code.length,
            "information_bits": len(code.information),
        }
        header = {"is_loaded": 1, "last_beat": self.framing.most_beats - 1, "systematic": code.systematic, **sizes}
        m.d.comb += link.header.eq(link.header.shape().const(header))
        _play(m, "steps", [step._asdict() for step in steps], link.start.valid, link.steps)


def _play(m: Module, name: str, rows: Sequence[Mapping[str, object]], start: Value, port: stream.Interface) -> None:
    """Offers `rows` on `port` from two cycles after each `start` on, and marks the last."""
    address, running = Signal(range(len(rows)), name=f"{name}_address"), Signal(name=f"{name}_running")
    advance = named(m, ~port.valid | port.ready, f"{name}_advance")
    marked = [*rows[:-1], {**rows[-1], "last": 1}]
    m.d.comb += port.payload.eq(rom(m, name, port.payload.shape(), marked, address, enable=advance))
    with m.If(advance):
        m.d.sync += port.valid.eq(running)
    with m.If(start):
        m.d.sync += [running.eq(1), address.eq(0)]
    with m.Elif(advance & running):
        m.d.sync += [running.eq(address != len(rows) - 1), address.eq(address + 1)]
