"""A decoder for one code, whose description lies in ROMs."""

from typing import Any

import numpy as np
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect
from amaranth.utils import exact_log2

from dlscl.design.description import Design
from dlscl_rtl.core.core import Core
from dlscl_rtl.logic.storage import rom
from dlscl_rtl.ports.axi import PORT_LINES, attach
from dlscl_rtl.ports.bit_reverser import BitReverser
from dlscl_rtl.ports.intake import Intake, intake_lanes
from dlscl_rtl.ports.results import ResultPath
from dlscl_rtl.sizing import output_parameters, strategy_of
from dlscl_rtl.spec.node_table import first_node, node_table


class FixedCodeDecoder(wiring.Component):
    __doc__ = f"""A decoder for one polar code, behind AXI4-Stream ports.

    It loads a frame and sends a result while it decodes others. Every result equals `decode_reference`.

    Ports:{PORT_LINES}
    """

    def __init__(self, design: Design) -> None:
        self.design, self._output, self._strategy = design, output_parameters(design), strategy_of(design)
        super().__init__(self._output.ports.members())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        output = self._output
        intake = m.submodules.intake = Intake(output, len(self.design.polar.information))
        core = Core(output.core, self._strategy, llr_lanes=intake_lanes(output), bit_lanes=output.lanes)
        m.submodules.core = core
        results = m.submodules.results = ResultPath(output)
        beats = intake.i
        if self.design.code.bit_reversed:
            reverser = m.submodules.bit_reverser = BitReverser(output.ports, output.core.length)
            connect(m, reverser.o, intake.i)
            beats = reverser.i
        attach(m, self, beats, results.o, results.trace)
        connect(m, intake.load, core.load)
        m.d.comb += intake.may_load.eq(core.may_load)
        connect(m, intake.o, results.blocks)
        results.join(m, core)
        self._serve_nodes(m, core.nodes)
        self._serve_crc(m, core.crc)
        self._serve_positions(m, results.positions)
        if self._strategy:
            self._strategy.serve_from_rom(m, core.learned, self.design)
        return m

    def _serve_nodes(self, m: Module, port: Any) -> None:
        table = node_table(self._output.core, self.design.polar)
        entries = [{"kind": rule.kind, "stage": exact_log2(size)} for rule, size in table]
        m.d.comb += [port.length.eq(len(table)), port.first.eq(first_node(table)), port.has_parity.eq(0)]
        m.d.comb += port.entry.eq(rom(m, "node_table", port.entry.shape(), entries, port.position))

    def _serve_crc(self, m: Module, port: Any) -> None:
        code = self.design.polar
        columns = np.zeros(code.length, np.int64)
        columns[code.information] = code.check_columns
        words = columns.reshape(-1, self._output.core.pes)
        rows = [[_mask(word >> bit & 1) for bit in range(code.check_bits)] for word in words]
        m.d.comb += port.target.eq(code.check_target)
        if code.check_bits:
            m.d.comb += port.columns.eq(rom(m, "check_columns", port.columns.shape(), rows, port.word))

    def _serve_positions(self, m: Module, port: Any) -> None:
        positions, lanes = self.design.polar.payload_positions.tolist(), self._output.lanes
        entries = [{"position": position, "used": 1} for position in positions]
        rows = [entries[start : start + lanes] for start in range(0, len(entries), lanes)]
        m.d.comb += port.row.eq(rom(m, "positions", port.row.shape(), rows, port.address, enable=port.enable))


def _mask(bits: np.ndarray) -> int:
    return sum(int(bit) << lane for lane, bit in enumerate(bits))
