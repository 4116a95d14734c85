"""The core with all that follows it: from blocks that are loaded to the beats of their results."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.ports.gather import Gather
from dlscl_rtl.ports.packed_reorder import PackedReorderBuffer
from dlscl_rtl.ports.pair_gather import PairGather
from dlscl_rtl.ports.reorder import ReorderBuffer
from dlscl_rtl.ports.tracker import FrameTracker
from dlscl_rtl.spec import layouts, signatures


class ResultPath(wiring.Component):
    """Starts a job in the core for each block, and turns its verdict into the beats of a result.

    Ports:
        blocks: Blocks that are loaded.
        jobs, admitted, launched, verdicts, bits: To and from the core.
        rnti: From the core. Only a 5G decoder has this port.
        positions: Reads the position table.
        sending: The table that `positions` names is still being read.
        finished: In a 5G decoder, in place of `sending`: the table of each frame with a legal code, once it is read.
        o: Results.
        trace: Each retry as it starts.
    """

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters, p = parameters, parameters.core
        super().__init__(
            {
                "blocks": In(stream.Signature(parameters.block)),
                "jobs": Out(stream.Signature(layouts.job(p))),
                "admitted": In(pulses(layouts.admission(p))),
                "launched": In(pulses(layouts.order(p))),
                "verdicts": In(stream.Signature(layouts.verdict(p))),
                **{name: In(width) for name, width in parameters.ports.rnti_field.items()},
                "bits": Out(signatures.result_read(p, parameters.lanes)),
                "positions": Out(parameters.position_lookup),
                **({"finished": Out(pulses(range(parameters.tables)))} if p.is_nr else {"sending": Out(1)}),
                "o": Out(stream.Signature(parameters.ports.result)),
                "trace": Out(pulses(parameters.ports.trace)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        tracker = m.submodules.tracker = FrameTracker(self.parameters)
        gather: Any = (PairGather if self.parameters.core.is_nr else Gather)(self.parameters)
        m.submodules.gather = gather
        for name in ("blocks", "jobs", "admitted", "launched", "verdicts", "trace"):
            connect(m, flipped(getattr(self, name)), getattr(tracker, name))
        connect(m, tracker.reports, gather.i)
        connect(m, gather.bits, flipped(self.bits))
        connect(m, gather.positions, flipped(self.positions))
        if self.parameters.core.is_nr:
            m.d.comb += tracker.rnti.eq(self.rnti)
            connect(m, gather.finished, flipped(self.finished))
        else:
            m.d.comb += self.sending.eq(~gather.i.ready)
        if self.parameters.packs:
            packed = m.submodules.reorder_buffer = PackedReorderBuffer(self.parameters)
            connect(m, tracker.bookings, packed.bookings)
            connect(m, gather.o, packed.i)
            connect(m, packed.o, flipped(self.o))
        elif self.parameters.reorders:
            reorder = m.submodules.reorder_buffer = ReorderBuffer(self.parameters)
            connect(m, gather.o, reorder.i)
            connect(m, reorder.o, flipped(self.o))
            m.d.comb += tracker.retired.eq(reorder.retired)
        else:
            m.d.comb += [self.o.valid.eq(gather.o.valid), self.o.payload.eq(gather.o.payload.result)]
            m.d.comb += [gather.o.ready.eq(self.o.ready), tracker.retired.eq(0)]
        return m

    def join(self, m: Module, core: wiring.Component) -> None:
        """Connects this block to the core that it serves."""
        for name in ("jobs", "admitted", "launched", "verdicts"):
            connect(m, getattr(self, name), getattr(core, name))
        connect(m, self.bits, core.result)
        if self.parameters.core.is_nr:
            m.d.comb += self.rnti.eq(core.rnti)
