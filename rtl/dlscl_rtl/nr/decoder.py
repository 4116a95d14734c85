"""A decoder for every polar code of TS 38.212."""

from typing import Any

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect

from dlscl.design.description import Design
from dlscl_rtl.core.core import Core
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.nr.check_columns import CheckColumns
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.describer import CODE
from dlscl_rtl.nr.front_end import FrontEnd
from dlscl_rtl.nr.learned_tables import Directory
from dlscl_rtl.nr.loadable import loadable_of
from dlscl_rtl.nr.registers import AXIL_LINES, Registers, axil_members
from dlscl_rtl.ports.axi import PORT_LINES, attach, outside_reset
from dlscl_rtl.ports.results import ResultPath
from dlscl_rtl.sizing import output_parameters, strategy_of
from dlscl_rtl.spec.nr import LOAD_LANES


class NrDecoder(wiring.Component):
    __doc__ = f"""A decoder for the polar codes of 5G NR, chosen frame by frame, behind AXI4-Stream ports.

    Every result equals `decode_reference` for the code that the frame's control word names. Nothing here depends on
    the design's `[code]` table.

    Ports:{PORT_LINES}{AXIL_LINES}
    """

    def __init__(self, design: Design) -> None:
        self.design, self._output, self._strategy = design, output_parameters(design), strategy_of(design)
        super().__init__({**self._output.ports.members(), **axil_members()})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self._output.core
        front = m.submodules.front_end = FrontEnd(self._output)
        store = m.submodules.code_store = CodeStore(p)
        core = m.submodules.core = Core(p, self._strategy, llr_lanes=LOAD_LANES, bit_lanes=self._output.lanes)
        results = m.submodules.results = ResultPath(self._output)
        registers = m.submodules.registers = Registers()
        attach(m, self, front.i, results.o, results.trace)
        for name, member in axil_members().items():
            outer, inner = getattr(self, name), getattr(registers, name)
            output = outside_reset(inner) if name.endswith(("valid", "ready")) else inner
            m.d.comb += inner.eq(outer) if member.flow is In else outer.eq(output)
        connect(m, front.setup, store.setup)
        connect(m, results.finished, store.finished)
        connect(m, front.load, core.load)
        connect(m, front.o, results.blocks)
        results.join(m, core)
        m.d.comb += front.may_load.eq(core.may_load)

        codes = PerFrame(m, "codes", CODE, p.frames)
        codes.write(core.admitted.payload.context, front.code, enable=core.admitted.valid)
        self._serve_nodes(m, core.nodes, codes, store)
        self._serve_crc(m, core.crc, codes, store)
        self._serve_positions(m, results.positions, store)
        if loadable := loadable_of(self.design):
            directory = m.submodules.directory = Directory()
            m.d.comb += [directory.key.eq(front.setup.sizes.key), front.learned.eq(directory.found)]
            code = codes.read(core.learned.context)
            connect(
                m,
                registers.writes,
                directory.writes,
                loadable.serve(m, core.learned, code, store.ascending if p.flips else None, self.design),
            )
        else:
            if self._strategy:
                self._strategy.serve_from_rom(m, core.learned, self.design)
            m.d.comb += front.learned.eq(0)

        beat, events = results.o.payload.beat, registers.events
        sent, refused = results.o.valid & results.o.ready & beat.last, beat.user.length_error | beat.user.control_error
        m.d.sync += [
            events.frames.eq(sent),
            events.retries.eq(results.trace.valid),
            events.setups.eq(front.setup.start),
        ]
        m.d.sync += [events.failures.eq(sent & ~beat.user.crc_ok & ~refused), events.errors.eq(sent & refused)]
        return m

    def _serve_nodes(self, m: Module, nodes: Any, codes: PerFrame, store: CodeStore) -> None:
        walked = codes.read(nodes.context)
        looked_up = codes.read(nodes.entry_context) if self._output.core.word_unit else walked
        m.d.comb += [
            nodes.length.eq(walked.length),
            nodes.first.eq(walked.first),
            nodes.has_parity.eq(walked.has_parity),
            store.nodes.enable.eq(1),
            store.nodes.slot.eq(looked_up.slot),
            store.nodes.address.eq(nodes.position),
            nodes.entry.eq(store.nodes.value),
        ]

    def _serve_crc(self, m: Module, crc: Any, codes: PerFrame, store: CodeStore) -> None:
        columns = m.submodules.check_columns = CheckColumns(self._output.core)
        checked = codes.read(crc.columns.context)
        m.d.comb += [
            store.masks.enable.eq(crc.masks.enable),
            store.masks.slot.eq(codes.read(crc.masks.context).slot),
            store.masks.address.eq(crc.masks.word),
            crc.masks.mask.eq(store.masks.value),
            store.powers.enable.eq(1),
            store.powers.slot.eq(checked.slot),
            store.powers.address.eq(crc.columns.index),
            columns.powers.eq(store.powers.value),
            columns.crc.eq(checked.crc),
            columns.index.eq(crc.columns.index),
            columns.preset.eq(crc.columns.preset),
            crc.columns.columns.eq(columns.o),
            crc.rules.eq(codes.read(crc.context).rules),
        ]

    def _serve_positions(self, m: Module, positions: Any, store: CodeStore) -> None:
        m.d.comb += [
            store.payload.enable.eq(positions.enable),
            store.payload.slot.eq(positions.table),
            store.payload.address.eq(positions.address),
            positions.row.eq(Cat(Cat(position, 1) for position in store.payload.value)),
        ]
