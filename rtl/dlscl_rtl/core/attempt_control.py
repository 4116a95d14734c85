"""What follows an attempt."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def waiting_room(p: CoreParameters) -> int:
    """The depth of a queue with at most one entry for each context. A lone frame never meets a busy block."""
    return p.frames * (p.frames > 1)


def conclusion(p: CoreParameters) -> data.StructLayout:
    """A block's verdict so far. Unless it is `final`, a retry has been asked for."""
    return data.StructLayout({"verdict": layouts.verdict(p), "final": 1})


class AttemptControl(wiring.Component):
    """Follows `decode_block` for one outcome after another: keeps the path, and concludes or asks for a retry.

    The first attempt's path is always traced back, since it is the result if nothing passes. A retry's is traced
    back only if it passes the CRC. With a guard, each traceback is also measured. The first attempt's best path is
    the yardstick, so if another path passes the CRC, both are traced, one after the other. A fixed code's lone
    path with no guard is stored as it is checked, and never traced. Nor is a failure whose bits will be withheld:
    that of a block which may stop early and has no retries.

    Ports:
        outcomes: How each attempt ended.
        attempts: Asks how many retries a context has had.
        tracebacks: Paths to trace back.
        traced: The end of each traceback, or with a guard, of its measurement.
        judgement: With `traced`, what the guard makes of that path.
        retries: How many retries came before the path that is being traced, for the guard.
        requests: Blocks that are to be retried.
        conclusions: One for each outcome.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "outcomes": In(pulses(layouts.outcome(p))),
                "attempts": Out(signatures.attempt_lookup(p)),
                "tracebacks": Out(pulses(layouts.traceback(p))),
                "traced": In(1),
                "judgement": In(layouts.judgement(p)),
                "retries": Out(range(p.retries + 1)),
                "requests": Out(pulses(layouts.retry_request(p))),
                "conclusions": Out(pulses(conclusion(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, traceback = self.parameters, self.tracebacks.payload
        queue = m.submodules.queue = Queue(layouts.outcome(p), waiting_room(p))
        connect(m, flipped(self.outcomes), queue.i)
        fresh = Signal(layouts.outcome(p))
        m.d.comb += [fresh.eq(queue.o.payload), self.attempts.context.eq(queue.o.payload.context)]
        if p.is_nr and p.guard:
            # For any RNTI, a retry offers only its best path: see `dlscl.decoding.guard.Chances`.
            with m.If(queue.o.payload.any_rnti & (self.attempts.retries != 0)):
                m.d.comb += fresh.passed.eq(queue.o.payload.passed & (queue.o.payload.chosen == queue.o.payload.best))
        outcome = delayed(m, fresh, "outcome", enable=queue.o.ready)
        may_retry = delayed(m, self.attempts.retries < self.attempts.limit, "may_retry", enable=queue.o.ready)
        verdict = Signal(layouts.verdict(p), reset_less=True)
        m.d.comb += self.retries.eq(verdict.retries)

        with m.FSM():
            with m.State("IDLE"):
                is_first = self.attempts.retries == 0
                m.d.comb += [
                    queue.o.ready.eq(1),
                    traceback.context.eq(fresh.context),
                    traceback.last_word.eq(fresh.last_word),
                    traceback.slot.eq(Mux(is_first & p.guard, fresh.best, fresh.chosen)),
                    traceback.candidate.eq(~is_first),
                ]
                m.d.sync += [verdict.context.eq(fresh.context), verdict.retries.eq(self.attempts.retries)]
                m.d.sync += [verdict.passed.eq(fresh.passed), verdict.candidate.eq(~is_first)]
                is_fallback = is_first & ~(fresh.early_stop & (self.attempts.limit == 0)) if p.stops_early else is_first
                with m.If(queue.o.valid & (is_fallback | fresh.passed) & p.traces_back):
                    m.d.comb += self.tracebacks.valid.eq(1)
                    m.next = "TRACE"
                with m.Elif(queue.o.valid):
                    m.next = "CONCLUDE"
            with m.State("TRACE"):
                m.d.comb += [
                    traceback.context.eq(outcome.context),
                    traceback.last_word.eq(outcome.last_word),
                    traceback.slot.eq(outcome.chosen),
                    traceback.candidate.eq(1),
                ]
                other_passes = outcome.passed & ~verdict.candidate & (outcome.chosen != outcome.best)
                with m.If(self.traced & other_passes & p.guard):
                    m.d.comb += self.tracebacks.valid.eq(1)
                    m.d.sync += verdict.candidate.eq(1)
                with m.Elif(self.traced):
                    m.d.sync += verdict.passed.eq(outcome.passed & self.judgement.plausible)
                    m.next = "CONCLUDE"
            with m.State("CONCLUDE"):
                m.d.comb += [self.conclusions.valid.eq(1), self.requests.valid.eq(~verdict.passed & may_retry)]
                m.next = "IDLE"

        # Unless a candidate has passed, the result is the first attempt's best path, with that path's measures.
        of_best = PerFrame(m, "measures_of_best", p.measures, p.frames)
        of_best.write(verdict.context, self.judgement.measures, enable=self.traced & ~verdict.candidate)
        of_last = delayed(m, self.judgement.measures, "measures_of_last", enable=self.traced)
        concluded, takes_candidate = self.conclusions.payload, verdict.candidate & verdict.passed
        m.d.comb += [
            concluded.verdict.eq(verdict),
            concluded.verdict.candidate.eq(takes_candidate),
            concluded.verdict.measures.eq(Mux(takes_candidate, of_last, of_best.read(verdict.context))),
            concluded.final.eq(verdict.passed | ~may_retry),
            self.requests.payload.context.eq(verdict.context),
            self.requests.payload.retries.eq(verdict.retries),
        ]
        if p.is_nr:
            m.d.comb += self.requests.payload.limit.eq(delayed(m, self.attempts.limit, "limit", enable=queue.o.ready))
        return m
