"""Remembering whose frame lies in each bank."""

from amaranth import Assert, Cat, Module, Mux, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.results.delivery import Delivery
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.framing import Framing
from dlscl_rtl.spec.layouts import Pass


class FrameTracker(wiring.Component):
    """Turns blocks into the core's jobs, and finished blocks into reports with a tag and a status.

    A frame with an error takes a bank like any other but is not decoded, which keeps its place in the order. Each
    frame is allocated its place in the reorder buffer with its last block, and waits if there is no room.

    Ports:
        blocks: Blocks that are loaded.
        jobs: The same, for the core.
        admitted: Each job's bank.
        launched: Each pass that the core starts.
        selections, endings: From the core.
        allocation: Asks for room in the reorder buffer.
        reports: What to send.
        trace: Each retry, a cycle after its start.
    """

    def __init__(self, framing: Framing) -> None:
        self.framing, p = framing, framing.core
        super().__init__(
            {
                "blocks": In(stream.Signature(framing.block)),
                "jobs": Out(stream.Signature(layouts.job(p))),
                "admitted": In(pulses(p.banks)),
                "launched": In(pulses(layouts.order(p))),
                "selections": In(pulses(layouts.selection(p))),
                "endings": In(pulses(layouts.ending(p))),
                "allocation": Out(framing.allocation),
                "reports": Out(stream.Signature(framing.report)),
                "trace": Out(pulses(framing.ports.trace)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, block, job, allocation = self.framing.core, self.blocks.payload, self.jobs.payload, self.allocation
        m.d.comb += [
            self.jobs.valid.eq(self.blocks.valid & allocation.has_room),
            self.blocks.ready.eq(self.jobs.ready & allocation.has_room),
            job.options.eq(block.options),
            job.options.limit.eq(Mux(block.erased, 0, block.options.limit)),
            job.void.eq(block.length_error | block.control_error),
            allocation.valid.eq(self.admitted.valid & ~block.leads.any()),
            allocation.last_beat.eq(Mux(job.void, 0, block.last_beat)),
        ]

        # With an early stop and no retries, a failure may have been cut short, so its bits are never shown.
        withholds = (block.options.early_stop & (job.options.limit == 0))[: p.terminates_early]
        note = data.StructLayout(
            {"block": self.framing.block, "place": self.framing.place, "withholds": len(withholds)}
        )
        notes = PerFrame(m, "notes", note, len(p.banks))
        notes.write(self.admitted.payload, Cat(block, allocation.place, withholds), enable=self.admitted.valid)
        m.d.sync += Assert(~self.admitted.valid | self.jobs.valid, "a job was admitted that was not offered")
        delivery = m.submodules.delivery = Delivery(p)
        connect(m, flipped(self.admitted), delivery.admitted)
        m.d.comb += [
            delivery.endings.valid.eq(self.endings.valid),
            delivery.endings.payload.eq(self.endings.payload.bank),
        ]
        m.d.comb += [delivery.leads.eq(block.leads), delivery.o.ready.eq(self.reports.ready)]
        m.d.comb += self.reports.valid.eq(delivery.o.valid)
        self._report(m, delivery.o.payload, notes.read(delivery.o.payload))

        launched, trace = self.launched.payload, self.trace.payload
        retried = notes.read(launched.bank).block
        starts_retry = self.launched.valid & (launched.what == Pass.RETRY)
        m.d.sync += self.trace.valid.eq(starts_retry)
        with m.If(starts_retry):
            m.d.sync += [trace.position.eq(launched.position), trace.tag.eq(retried.tag)]
            m.d.sync += trace.segment.eq(retried.second)
        return m

    def _latest(self, m: Module, name: str, events: wiring.PureInterface, bank: Value) -> data.View:
        """The last of `events` that named `bank`."""
        kept = PerFrame(m, name, events.payload.shape(), len(self.framing.core.banks))
        kept.write(events.payload.bank, events.payload, enable=events.valid)
        return kept.read(bank)

    def _report(self, m: Module, bank: Value, note: data.View) -> None:
        report, summary, block = self.reports.payload, self.reports.payload.summary, note.block
        selection, retries = (
            self._latest(m, "selected", self.selections, bank),
            self._latest(m, "ended", self.endings, bank).retries,
        )
        m.d.comb += [
            report.bank.eq(bank),
            report.candidate.eq(selection.candidate),
            report.leads.eq(block.leads),
            report.withholds.eq(note.withholds),
            report.place.eq(note.place),
            summary.tag.eq(block.tag),
            summary.rnti.eq(selection.mask),
            summary.status.length_error.eq(block.length_error),
            summary.status.control_error.eq(block.control_error),
        ]
        # A first segment's result is kept, and joins the second's. Of the guard's measures, the worse count.
        taking = self.reports.valid & self.reports.ready
        earlier = delayed(m, selection, "earlier", enable=taking)
        earlier_retries = delayed(m, retries, "earlier_retries", enable=taking)
        joins = named(m, block.second.any(), "joins")
        passed = selection.passed & (earlier.passed | ~joins)
        with m.If(~block.length_error & ~block.control_error):
            m.d.comb += [
                summary.status.erased.eq(block.erased),
                summary.status.crc_ok.eq(passed & ~block.erased & ~block.leads.any()),
                summary.status.attempts.eq(1 + retries + Mux(joins, earlier_retries, 0)),
                summary.measures.eq(selection.measures),
            ]
            if self.framing.core.guard and self.framing.core.has_segments:
                before = earlier.measures
                with m.If(joins & (before.margin < selection.measures.margin)):
                    m.d.comb += summary.measures.margin.eq(before.margin)
                with m.If(joins & (before.gap > selection.measures.gap)):
                    m.d.comb += summary.measures.gap.eq(before.gap)
