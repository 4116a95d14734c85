"""Deciding what runs next, and when a block ends."""

from amaranth import Assert, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.arbiter import Pool
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


class Scheduler(wiring.Component):
    """Hands out banks and contexts, and follows `decode_block`: it holds all the policy of retrying and stopping.

    A block takes a bank from its first LLR until its result has been read. Its first attempt takes a context, and a
    failed attempt hands its context on to the block's next retry. A pass starts in the cycle after it is asked for.

    An attempt is abortable if its block allows early termination and only the attempt's verdict counts. That is so
    for the last attempt that the limit allows, and for a retry that gives no flip candidates.

    Ports:
        loading: The bank into which the next block may be loaded.
        jobs: That block, once it is loaded. It waits until a context is vacant.
        admitted: Each job's bank, in the cycle in which the job is taken.
        orders: Passes to start.
        launched: The same passes, for one cycle each.
        attempts: Tells what a context is decoding.
        failing: A context none of whose paths can pass any more.
        aborts: The same a cycle later, if its attempt is abortable.
        evaluations: How each attempt has ended.
        requests: The same, if the attempt has failed within its limit: for the retry unit.
        answers: What the retry unit wants done.
        endings: Blocks that get no further attempt.
        released: A bank whose result has been read.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "loading": Out(pulses(p.banks)),
                "jobs": In(stream.Signature(layouts.job(p))),
                "admitted": Out(pulses(p.banks)),
                "orders": Out(stream.Signature(layouts.order(p))),
                "launched": Out(pulses(layouts.order(p))),
                "attempts": In(signatures.attempt_lookup(p)),
                "failing": In(pulses(p.contexts)),
                "aborts": Out(pulses(p.contexts)),
                "evaluations": In(pulses(layouts.evaluation(p))),
                "requests": Out(pulses(layouts.evaluation(p))),
                "answers": In(stream.Signature(layouts.retry_answer(p))),
                "endings": Out(pulses(layouts.ending(p))),
                "released": In(pulses(p.banks)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, job, answer = self.parameters, self.jobs.payload, self.answers.payload
        banks = m.submodules.banks = Pool(len(p.banks))
        contexts = m.submodules.contexts = Pool(p.frames)
        attempts = PerFrame(m, "attempts", layouts.attempt(p), p.frames)
        m.d.comb += self.attempts.attempt.eq(attempts.read(self.attempts.context))
        m.d.sync += self.aborts.valid.eq(self.failing.valid & attempts.read(self.failing.payload).abortable)
        m.d.sync += self.aborts.payload.eq(self.failing.payload)

        # One event is served in a cycle. An evaluation cannot wait, and an answer goes before a new block.
        is_free = named(m, ~self.orders.valid & ~self.evaluations.valid, "is_free")
        m.d.comb += [
            self.answers.ready.eq(is_free),
            self.jobs.ready.eq(is_free & ~self.answers.valid & contexts.o.valid),
        ]
        admitting = named(m, self.jobs.valid & self.jobs.ready, "admitting")
        answering = named(m, self.answers.valid & self.answers.ready, "answering")
        m.d.comb += [
            self.loading.valid.eq(banks.o.valid),
            self.loading.payload.eq(banks.o.payload),
            banks.o.ready.eq(admitting),
            banks.returned.valid.eq(self.released.valid),
            banks.returned.payload.eq(self.released.payload),
            contexts.o.ready.eq(admitting & ~job.void),
            self.admitted.valid.eq(admitting),
            self.admitted.payload.eq(banks.o.payload),
        ]
        m.d.sync += Assert(~self.jobs.valid | banks.o.valid, "a block was loaded while no bank was free")

        # The attempt that would start now. A replay belongs to the attempt that has failed.
        failed, starting = attempts.read(answer.context), Signal(layouts.attempt(p))
        context = named(
            m, Mux(self.answers.valid, answer.context, contexts.o.payload)[: len(answer.context)], "context"
        )
        with m.If(self.answers.valid):
            m.d.comb += [starting.eq(failed), starting.retries.eq(failed.retries + (answer.what == Pass.RETRY))]
        with m.Else():
            m.d.comb += [starting.bank.eq(banks.o.payload), starting.options.eq(job.options)]
        only_verdict_counts = (starting.retries == starting.options.limit) | self.answers.valid & answer.is_leaf
        recorded = Signal.like(starting)
        m.d.comb += [recorded.eq(starting), recorded.abortable.eq(starting.options.early_stop & only_verdict_counts)]
        gives_up = named(m, answering & (answer.what == Pass.GIVE_UP), "gives_up")
        starts = named(m, admitting & ~job.void | answering & ~gives_up, "starts")
        attempts.write(context, recorded, enable=starts)
        self._launch(m, starts, context, starting)
        at_limit = failed.retries == failed.options.limit
        m.d.sync += Assert(~answering | gives_up | ~at_limit, "a block was to be retried beyond its limit")

        ending, evaluation = self.endings.payload, self.evaluations.payload
        is_final = evaluation.passed | (evaluation.attempt.retries == evaluation.attempt.options.limit)
        concludes = named(m, self.evaluations.valid & is_final, "concludes")
        m.d.comb += [
            self.requests.valid.eq(self.evaluations.valid & ~is_final),
            self.requests.payload.eq(evaluation),
            self.endings.valid.eq(concludes | gives_up | admitting & job.void),
            ending.bank.eq(Mux(self.evaluations.valid, evaluation.attempt.bank, starting.bank)),
            ending.retries.eq(Mux(self.evaluations.valid, evaluation.attempt.retries, starting.retries)),
            contexts.returned.valid.eq(concludes | gives_up),
            contexts.returned.payload.eq(Mux(self.evaluations.valid, evaluation.context, answer.context)),
        ]
        return m

    def _launch(self, m: Module, starts: Value, context: Value, attempt: data.View) -> None:
        order, answer = self.orders.payload, self.answers.payload
        m.d.sync += [
            self.orders.valid.eq(starts | self.orders.valid & ~self.orders.ready),
            self.launched.valid.eq(starts),
        ]
        with m.If(starts):
            m.d.sync += [order.context.eq(context), order.bank.eq(attempt.bank), order.retries.eq(attempt.retries)]
            m.d.sync += order.what.as_value().eq(Mux(self.answers.valid, answer.what, Pass.FIRST))
            m.d.sync += order.position.eq(Mux(self.answers.valid, answer.position, 0))
        m.d.comb += self.launched.payload.eq(order)
