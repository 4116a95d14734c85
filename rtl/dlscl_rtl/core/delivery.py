"""Handing out the verdicts of finished blocks."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.core.attempt_control import conclusion
from dlscl_rtl.logic.arbiter import RoundRobin
from dlscl_rtl.logic.gates import named, one_hot, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters

MOST_PAIRED_AT_ONCE = 8  # with more contexts, finding a partner and taking turns do not fit in one cycle


class Delivery(wiring.Component):
    """Keeps each finished block's verdict until it is taken, and offers them in turn.

    The two segments of a frame share their result's beats. So among several frames in flight, a first segment waits
    until its second has finished too, and then both go out with nothing in between.

    Ports:
        admitted: Each job's context.
        conclusions: The verdict after each attempt.
        abandoned: A context whose last verdict has become final, or whose job is void. Of a void job's verdict,
            only the context counts.
        o: Final verdicts. Take one only when the bits of the one before have been read.
        delivered: The same, in the cycle in which each is taken.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "admitted": In(pulses(layouts.admission(p))),
                "conclusions": In(pulses(conclusion(p))),
                "abandoned": In(pulses(p.contexts)),
                "o": Out(stream.Signature(layouts.verdict(p))),
                "delivered": Out(pulses(layouts.verdict(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, concluded = self.parameters, self.conclusions.payload
        turns = m.submodules.turns = RoundRobin(p.frames)
        finished = Signal(p.frames)
        context = Signal(p.contexts)
        m.d.comb += [turns.requests.eq(finished), turns.o.ready.eq(self.o.ready)]
        m.d.comb += [self.o.valid.eq(turns.o.valid), context.eq(turns.o.payload)]
        if p.has_segments and p.frames > 1:
            self._keep_segments_together(m, turns, finished, context)

        verdicts = PerFrame(m, "verdicts", layouts.verdict(p), p.frames)
        verdicts.write(concluded.verdict.context, concluded.verdict, enable=self.conclusions.valid)
        m.d.comb += [self.o.payload.eq(verdicts.read(context)), self.o.payload.context.eq(context)]
        m.d.comb += [self.delivered.valid.eq(self.o.valid & self.o.ready), self.delivered.payload.eq(self.o.payload)]
        m.d.sync += finished.eq(
            finished & ~one_hot(context, p.frames, enable=self.delivered.valid)
            | one_hot(concluded.verdict.context, p.frames, enable=self.conclusions.valid & concluded.final)
            | one_hot(self.abandoned.payload, p.frames, enable=self.abandoned.valid)
        )
        return m

    def _keep_segments_together(self, m: Module, turns: RoundRobin, finished: Value, context: Value) -> None:
        """Only a first segment takes a turn, and its second follows on that turn."""
        p, admission = self.parameters, self.admitted.payload
        leads, follows = Signal(p.frames, name="leads"), Signal(p.frames, name="follows")
        unpaired = Signal(p.frames)  # one-hot: the first segment whose second is the next job
        partners = [Signal(p.contexts, name=f"partner_{index}") for index in p.contexts]
        entering = named(m, one_hot(admission.context, p.frames), "entering")
        with m.If(self.admitted.valid):
            m.d.sync += leads.eq(leads & ~entering | Mux(admission.leads, entering, 0))
            m.d.sync += follows.eq(follows & ~entering | Mux(unpaired.any(), entering, 0))
            m.d.sync += unpaired.eq(Mux(admission.leads, entering, 0))
            for index, partner in enumerate(partners):
                with m.If(unpaired[index]):
                    m.d.sync += partner.eq(admission.context)
        partner_done = Cat(pick(m, each, list(finished), f"partner_done_{i}") for i, each in enumerate(partners))
        if p.frames <= MOST_PAIRED_AT_ONCE:
            m.d.comb += turns.requests.eq(finished & ~follows & (~leads | ~unpaired & partner_done))
        else:
            # No block finishes within two cycles of its admission, so this may be a cycle old.
            may_go = delayed(m, ~follows & (~leads | ~unpaired & partner_done), "may_go")
            m.d.comb += turns.requests.eq(finished & may_go)

        second_is_due = Signal()
        second = Signal(p.contexts)
        with m.If(second_is_due):
            m.d.comb += [self.o.valid.eq(1), context.eq(second), turns.o.ready.eq(0)]
        is_first = pick(m, context, list(leads), "is_first")
        its_partner = pick(m, context, partners, "its_partner")
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [second_is_due.eq(is_first), second.eq(its_partner)]
