"""A decoder for every polar code of TS 38.212."""

from typing import Any

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect

from dlscl.design.description import Design
from dlscl_rtl.core.core import Core
from dlscl_rtl.logic.gates import fold, one_hot
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.describer import CODE
from dlscl_rtl.nr.front_end import FrontEnd
from dlscl_rtl.nr.learned_tables import Directory
from dlscl_rtl.nr.loadable import loadable_of
from dlscl_rtl.nr.receiver import READ_LANES
from dlscl_rtl.nr.registers import AXIL_LINES, Registers, axil_members
from dlscl_rtl.ports.axi import PORT_LINES, attach
from dlscl_rtl.ports.results import ResultPath
from dlscl_rtl.sizing import output_parameters, strategy_of
from dlscl_rtl.spec.nr import CODE_SLOTS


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
        core = m.submodules.core = Core(p, self._strategy, llr_lanes=READ_LANES, bit_lanes=self._output.lanes)
        results = m.submodules.results = ResultPath(self._output)
        registers = m.submodules.registers = Registers()
        attach(m, self, front.i, results.o, results.trace)
        for name, member in axil_members().items():
            outer, inner = getattr(self, name), getattr(registers, name)
            m.d.comb += inner.eq(outer) if member.flow is In else outer.eq(inner)
        connect(m, front.setup, store.setup)
        connect(m, front.load, core.load)
        connect(m, front.o, results.blocks)
        results.join(m, core)
        m.d.comb += [front.may_load.eq(core.may_load), front.in_use.eq(self._slots_in_use(m, front, core, results))]

        codes = PerFrame(m, "codes", CODE, p.frames)
        codes.write(core.admitted.payload.context, front.code, enable=core.admitted.valid)
        self._serve_code(m, core, results.positions, codes, store)
        if loadable := loadable_of(self.design):
            directory = m.submodules.directory = Directory()
            m.d.comb += [directory.key.eq(front.setup.sizes.key), front.learned.eq(directory.found)]
            code = codes.read(core.learned.context)
            connect(
                m,
                registers.writes,
                directory.writes,
                loadable.serve(m, core.learned, code, store.ascending, self.design),
            )
        else:
            if self._strategy:
                self._strategy.serve_from_rom(m, core.learned, self.design)
            unread = store.ascending
            m.d.comb += [front.learned.eq(0), unread.enable.eq(0), unread.slot.eq(0), unread.address.eq(0)]

        beat, events = results.o.payload.beat, registers.events
        sent, refused = results.o.valid & results.o.ready & beat.last, beat.user.length_error | beat.user.control_error
        m.d.sync += [
            events.frames.eq(sent),
            events.retries.eq(results.trace.valid),
            events.setups.eq(front.setup.start),
        ]
        m.d.sync += [events.failures.eq(sent & ~beat.user.crc_ok & ~refused), events.errors.eq(sent & refused)]
        return m

    def _serve_code(self, m: Module, core: Core, positions: Any, codes: PerFrame, store: CodeStore) -> None:
        """Answers the core's questions from the slot of each context's code."""
        nodes, crc = core.nodes, core.crc
        walked, checked = codes.read(nodes.context), codes.read(crc.context)
        looked_up = codes.read(nodes.entry_context) if self._output.core.word_unit else walked
        m.d.comb += [
            nodes.length.eq(walked.length),
            nodes.first.eq(walked.first),
            nodes.has_parity.eq(walked.has_parity),
            store.nodes.enable.eq(1),
            store.nodes.slot.eq(looked_up.slot),
            store.nodes.address.eq(nodes.position),
            nodes.entry.eq(store.nodes.value),
            store.columns.enable.eq(1),
            store.columns.slot.eq(checked.slot),
            store.columns.address.eq(crc.word),
            crc.columns.eq(store.columns.value),
            crc.target.eq(delayed(m, checked.target, "target")),
            store.payload.enable.eq(positions.enable),
            store.payload.slot.eq(positions.table),
            store.payload.address.eq(positions.address),
            positions.row.eq(Cat(store.payload.value, 1)),
        ]

    def _slots_in_use(self, m: Module, front: FrontEnd, core: Core, results: ResultPath) -> Value:
        """A block needs its slot from its admission until its payload has been read out."""
        users = [one_hot(results.positions.table, CODE_SLOTS, enable=results.sending)]
        for context in self._output.core.contexts:
            user = Signal(CODE_SLOTS, name=f"slot_of_{context}")
            with m.If(core.admitted.valid & (core.admitted.payload.context == context)):
                m.d.sync += user.eq(one_hot(front.code.slot, CODE_SLOTS))
            with m.Elif(core.verdicts.valid & core.verdicts.ready & (core.verdicts.payload.context == context)):
                m.d.sync += user.eq(0)
            users.append(user)
        return delayed(m, fold(lambda a, b: a | b, users), "in_use", reset=True)
