"""The tables of one code, as ROMs."""

import numpy as np
from amaranth import Module, Signal
from amaranth.lib import wiring
from amaranth.utils import exact_log2

from dlscl.design.description import Design
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.retry.strategy import Strategy
from dlscl_rtl.spec.framing import CODE_TABLES_LINES, Framing
from dlscl_rtl.spec.node_table import first_node, node_table


class CodeRom(wiring.Component):
    __doc__ = f"""Answers all that the core asks about a design's own code, whatever the bank.

    Ports:{CODE_TABLES_LINES}
    """

    def __init__(self, design: Design, framing: Framing, strategy: Strategy | None) -> None:
        self.design, self.parameters, self.strategy = design, framing.core, strategy
        super().__init__(framing.code_tables(wiring.Signature({}), strategy and strategy.rows))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        table = node_table(self.parameters, self.design.polar)
        entries = [{"kind": rule.kind, "stage": exact_log2(size)} for rule, size in table]
        m.d.comb += [self.tree.length.eq(len(table)), self.tree.first.eq(first_node(table)), self.tree.has_parity.eq(0)]
        m.d.comb += self.nodes.entry.eq(rom(m, "node_table", self.nodes.entry.shape(), entries, self.nodes.position))
        self._serve_crc(m)
        self._serve_payload(m)
        if self.strategy:
            self.strategy.serve_from_rom(m, self.learned.rows, self.design)
        return m

    def _serve_crc(self, m: Module) -> None:
        code, port = self.design.polar, self.crc
        columns = np.zeros(code.length, np.int64)
        columns[code.information] = code.check_columns
        words = columns.reshape(-1, self.parameters.pes)
        rows = [[bit_mask(word >> bit & 1) for bit in range(code.check_bits)] for word in words]
        m.d.comb += port.target.eq(code.check_target)
        if code.check_bits:
            m.d.comb += port.columns.eq(rom(m, "check_columns", port.columns.shape(), rows, port.word))

    def _serve_payload(self, m: Module) -> None:
        positions, lanes, port = (
            self.design.polar.payload_positions.tolist(),
            self.parameters.payload_lanes,
            self.payload,
        )
        groups = [positions[start : start + lanes] for start in range(0, len(positions), lanes)]
        rows = [{"positions": group, "used": (1 << len(group)) - 1, "last": group is groups[-1]} for group in groups]
        address, running = Signal(range(len(rows))), Signal()
        advance = named(m, ~port.rows.valid | port.rows.ready, "advance")
        m.d.comb += port.rows.payload.eq(rom(m, "positions", port.rows.payload.shape(), rows, address, enable=advance))
        with m.If(advance):
            m.d.sync += port.rows.valid.eq(running)
        with m.If(port.start.valid):
            m.d.sync += [running.eq(1), address.eq(0)]
        with m.Elif(advance & running):
            m.d.sync += [running.eq(address != len(rows) - 1), address.eq(address + 1)]


def bit_mask(bits: np.ndarray) -> int:
    """Bits as a number, the first lowest."""
    return sum(int(bit) << lane for lane, bit in enumerate(bits))
