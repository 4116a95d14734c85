"""Remembering whose frame each context decodes."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.layouts import Pass


class FrameTracker(wiring.Component):
    """Turns blocks into the core's jobs, and the core's verdicts into reports with a tag and a status.

    A frame with an error takes a context like any other but is not decoded, which keeps its place in the order.
    Where results are reordered, each frame draws a ticket, and waits if the reorder buffer has no room for it.

    Ports:
        blocks: Blocks that are loaded.
        jobs: The same, for the core.
        admitted: Each job's context.
        launched: Each pass that the core starts.
        verdicts: The core's verdicts.
        rnti: The RNTI that the verdict names. Only a 5G decoder has this port.
        retired: A result has left the reorder buffer.
        bookings: Takes the place of `retired` where results are packed, since that buffer keeps count itself.
        reports: What to send.
        trace: Each retry, a cycle after its start.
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
                **({"bookings": Out(parameters.booking)} if parameters.packs else {"retired": In(1)}),
                "reports": Out(stream.Signature(parameters.report)),
                "trace": Out(pulses(parameters.ports.trace)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        output, p, block = self.parameters, self.parameters.core, self.blocks.payload
        ticket, has_room = self._book(m) if output.packs else self._count_tickets(m)
        m.d.comb += [self.jobs.valid.eq(self.blocks.valid & has_room), self.blocks.ready.eq(self.jobs.ready & has_room)]
        job = self.jobs.payload
        m.d.comb += [job.limit.eq(Mux(block.erased, 0, block.limit)), job.leads.eq(~block.final)]
        m.d.comb += job.void.eq(block.length_error | block.control_error)

        notes = PerFrame(m, "notes", data.StructLayout({"block": output.block, "ticket": ticket.shape()}), p.frames)
        notes.write(self.admitted.payload.context, Cat(block, ticket), enable=self.admitted.valid)
        self._report(m, notes.read(self.verdicts.payload.context))

        launched, trace = self.launched.payload, self.trace.payload
        retried = notes.read(launched.context).block
        starts_retry = self.launched.valid & (launched.what == Pass.RETRY)
        m.d.sync += self.trace.valid.eq(starts_retry)
        with m.If(starts_retry):
            m.d.sync += [trace.position.eq(launched.position), trace.tag.eq(retried.tag)]
            m.d.sync += trace.segment.eq(retried.second)
        return m

    def _count_tickets(self, m: Module) -> tuple[Any, Any]:
        """The next frame's ticket, and whether there is room for it."""
        output = self.parameters
        ticket = Signal(range(output.tickets))
        outstanding = Signal(range(output.tickets + 1))
        if output.reorders:
            draws = self.admitted.valid & self.blocks.payload.final
            m.d.sync += [ticket.eq(ticket + draws), outstanding.eq(outstanding + draws - self.retired)]
        return ticket, ~outstanding[-1]

    def _book(self, m: Module) -> tuple[Any, Any]:
        """The same where results are packed. A frame books with its last block, so that both have one ticket."""
        bookings, block = self.bookings, self.blocks.payload
        m.d.comb += [bookings.valid.eq(self.admitted.valid & block.final), bookings.last_beat.eq(block.last_beat)]
        return bookings.ticket, bookings.has_room

    def _report(self, m: Module, note: Any) -> None:
        verdict, report, block = self.verdicts.payload, self.reports.payload, note.block
        m.d.comb += [self.reports.valid.eq(self.verdicts.valid), self.verdicts.ready.eq(self.reports.ready)]
        # A first segment's verdict is kept, and joins the second's. Of the guard's measures, the worse count.
        earlier = Signal.like(verdict)
        joins = named(m, block.second & self.parameters.core.has_segments, "joins")
        with m.If(self.verdicts.valid & self.verdicts.ready):
            m.d.sync += earlier.eq(verdict)
        m.d.comb += [
            report.span.eq(block.span),
            report.final.eq(block.final),
            report.ticket.eq(note.ticket),
            report.tag.eq(block.tag),
            report.status.length_error.eq(block.length_error),
            report.status.control_error.eq(block.control_error),
        ]
        if self.parameters.core.is_nr:
            m.d.comb += [report.rnti.eq(self.rnti), report.withholds.eq(block.withholds)]
        with m.If(~block.length_error & ~block.control_error):
            m.d.comb += [
                report.status.erased.eq(block.erased),
                report.status.crc_ok.eq(block.final & ~block.erased & verdict.passed & (earlier.passed | ~joins)),
                report.status.attempts.eq(1 + verdict.retries + Mux(joins, earlier.retries, 0)),
                report.measures.eq(verdict.measures),
            ]
            if self.parameters.core.guard:
                with m.If(joins & (earlier.measures.margin < verdict.measures.margin)):
                    m.d.comb += report.measures.margin.eq(earlier.measures.margin)
                with m.If(joins & (earlier.measures.gap > verdict.measures.gap)):
                    m.d.comb += report.measures.gap.eq(earlier.measures.gap)
