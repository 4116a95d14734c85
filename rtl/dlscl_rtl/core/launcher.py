"""Starting passes: the first attempts of new blocks, and the retries of failed ones."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.arbiter import RoundRobin
from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class Launcher(wiring.Component):
    """Gives each new block a vacant context, and starts its passes a cycle after they are asked for.

    A retry is just another pass, and goes before a new block. A context stays taken until its verdict is delivered.

    Ports:
        jobs: New blocks.
        admitted: Each job's context, in the cycle in which it is taken.
        retries: What the retry unit has decided for a failed block.
        delivered: Each verdict, in the cycle in which it is taken.
        o: Passes to start.
        launched: The same passes, for one cycle each.
        abandoned: A context whose block has failed for good, since it is void or no retry is left to propose.
        attempts: Tells how many retries a context has started, and may start.
        hopeless: A context whose pass cannot end well. Only a core that stops early has this port and the next.
        stops: The same a cycle later, if nothing depends on the rest of that pass: it is a retry that proposes no
            others, or the first attempt of a block with no retries.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "jobs": In(stream.Signature(layouts.job(p))),
                "admitted": Out(pulses(layouts.admission(p))),
                "retries": In(stream.Signature(layouts.order(p))),
                "delivered": In(pulses(layouts.verdict(p))),
                "o": Out(stream.Signature(layouts.order(p))),
                "launched": Out(pulses(layouts.order(p))),
                "abandoned": Out(pulses(p.contexts)),
                "attempts": In(signatures.attempt_lookup(p)),
                **({"hopeless": In(pulses(p.contexts)), "stops": Out(pulses(p.contexts))} if p.stops_early else {}),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, order, retry = self.parameters, self.o.payload, self.retries.payload
        vacancies = m.submodules.vacancies = RoundRobin(p.frames)
        taken = Signal(p.frames)
        context = vacancies.o.payload
        admitting = named(m, self.jobs.valid & self.jobs.ready, "admitting")
        m.d.comb += [
            vacancies.requests.eq(~taken),
            vacancies.o.ready.eq(admitting),
            self.retries.ready.eq(~self.o.valid),
            self.jobs.ready.eq(~self.o.valid & ~self.retries.valid & vacancies.o.valid),
            self.admitted.valid.eq(admitting),
            self.admitted.payload.context.eq(context),
            self.admitted.payload.leads.eq(self.jobs.payload.leads),
        ]
        vacated = one_hot(self.delivered.payload.context, p.frames, enable=self.delivered.valid)
        m.d.sync += taken.eq(taken & ~vacated | one_hot(context, p.frames, enable=admitting))

        retrying = named(m, self.retries.valid & self.retries.ready, "retrying")
        starts = named(m, admitting & ~self.jobs.payload.void | retrying & (retry.what != Pass.GIVE_UP), "starts")
        m.d.sync += [self.o.valid.eq(starts | self.o.valid & ~self.o.ready), self.launched.valid.eq(starts)]
        with m.If(retrying):
            m.d.sync += order.eq(retry)
        with m.Elif(admitting):
            m.d.sync += [order.eq(0), order.context.eq(context), order.what.eq(Pass.FIRST)]
            if p.stops_early:
                m.d.sync += order.expendable.eq(self.jobs.payload.limit == 0)
        m.d.comb += self.launched.payload.eq(order)
        m.d.sync += self.abandoned.valid.eq((admitting | retrying) & ~starts)
        m.d.comb += self.abandoned.payload.eq(order.context)

        counts, limits = (PerFrame(m, name, range(p.retries + 1), p.frames) for name in ("counts", "limits"))
        counts.write(order.context, order.retries, enable=self.launched.valid)
        limits.write(context, self.jobs.payload.limit, enable=admitting)
        asked = self.attempts
        m.d.comb += [asked.retries.eq(counts.read(asked.context)), asked.limit.eq(limits.read(asked.context))]
        if p.stops_early:
            expendable = PerFrame(m, "expendable", 1, p.frames)
            expendable.write(order.context, order.expendable, enable=self.launched.valid)
            m.d.sync += self.stops.valid.eq(self.hopeless.valid & expendable.read(self.hopeless.payload))
            m.d.sync += self.stops.payload.eq(self.hopeless.payload)
        return m
