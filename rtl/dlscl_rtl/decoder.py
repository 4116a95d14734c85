"""The top level of a core's decoder."""

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import connect

from dlscl.design.description import Design
from dlscl_rtl.core.core import Core
from dlscl_rtl.ports.axi import PORT_LINES, STATUS, attach
from dlscl_rtl.ports.registers import AXIL_LINES, Registers, attach_registers, axil_members
from dlscl_rtl.results.gather import Gather
from dlscl_rtl.results.reorder import ReorderBuffer
from dlscl_rtl.results.tracker import FrameTracker
from dlscl_rtl.sizing import framing_of, source_of, strategy_of


class Decoder(wiring.Component):
    __doc__ = f"""A polar decoder behind AXI4-Stream ports: front end, code tables, core and result path.

    It loads a frame and sends a result while it decodes others. Every result equals `decode_reference` for the frame's
    code.

    Ports:{PORT_LINES}{AXIL_LINES}
    """

    def __init__(self, design: Design) -> None:
        self.design, self._framing, self._strategy = design, framing_of(design), strategy_of(design)
        ports = self._framing.ports
        super().__init__(ports.members() | (axil_members() if ports.has_registers else {}))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        framing, source = self._framing, source_of(self.design)
        front_end = m.submodules.front_end = source.front_end(framing)
        tables = m.submodules.tables = source.tables(framing, self._strategy)
        core = m.submodules.core = Core(framing.core, self._strategy)
        tracker = m.submodules.tracker = FrameTracker(framing)
        gather = m.submodules.gather = Gather(framing)

        connect(m, front_end.tables, tables.front_end)
        connect(m, front_end.load, core.load)
        m.d.comb += front_end.may_load.eq(core.may_load)
        connect(m, front_end.o, tracker.blocks)
        for name in ("jobs", "admitted", "launched", "selections", "endings"):
            connect(m, getattr(core, name), getattr(tracker, name))
        for name in ("admitted", "tree", "nodes", "crc", *["learned"] * bool(self._strategy)):
            connect(m, getattr(core, name), getattr(tables, name))
        connect(m, tracker.reports, gather.i)
        connect(m, gather.payload, tables.payload)
        connect(m, gather.bits, core.result)
        connect(m, gather.released, core.released, tables.released)
        if framing.reorders:
            reorder = m.submodules.reorder_buffer = ReorderBuffer(framing)
            connect(m, tracker.allocation, reorder.allocation)
            connect(m, gather.o, reorder.i)
            results = reorder.o
        else:
            results = stream.Signature(framing.ports.result).create(path=("results",))
            m.d.comb += [results.valid.eq(gather.o.valid), results.payload.eq(gather.o.payload.beat)]
            m.d.comb += [
                gather.o.ready.eq(results.ready),
                tracker.allocation.has_room.eq(1),
                tracker.allocation.place.eq(0),
            ]
        attach(m, self, front_end.i, results, tracker.trace)
        if framing.ports.has_registers:
            connect(m, self._registers(m).source, tables.host)
        return m

    def _registers(self, m: Module) -> Registers:
        registers = attach_registers(m, self)
        status, events = STATUS(self.m_axis_tuser), registers.events
        sent, refused = (
            self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast,
            status.length_error | status.control_error,
        )
        m.d.sync += [events.frames.eq(sent), events.retries.eq(self.trace_valid)]
        m.d.sync += [events.failures.eq(sent & ~status.crc_ok & ~refused), events.errors.eq(sent & refused)]
        return registers
