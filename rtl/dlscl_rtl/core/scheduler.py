"""Deciding what runs next, and when a block ends."""

from amaranth import Assert, Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.arbiter import Pool
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.layouts import Pass
from dlscl_rtl.spec.parameters import CoreParameters


def block_progress(p: CoreParameters) -> data.StructLayout:
    """How far a block's attempts have come, in a core that speculates. Each is known by its number of retries."""
    return data.StructLayout(
        {
            "started": p.retry_count,  # the latest that has started
            "due": p.retry_count,  # the next to be evaluated
            "is_accepted": 1,  # the block needs no further attempt
            "result": p.retry_count,  # then, the last that counts
        }
    )


class Scheduler(wiring.Component):
    """Hands out banks and contexts, and follows `decode_block`: it holds all the policy of retrying and stopping.

    A block takes a bank from its first LLR until its result has been read. Its first attempt takes a context, and a
    failed attempt hands its context on to the block's next retry. A pass starts in the cycle after it is asked for.

    In a core that speculates, the retries of a wave also take vacant contexts, unless a first attempt is waiting. For
    a first attempt, a block even gives up its own context if another of its retries is running. A block ends when its
    last running attempt has; those behind the accepted one are surplus, and count for nothing.

    An attempt is abortable if its block allows early termination and only the attempt's verdict counts. That is so
    for the last attempt that the limit allows, and for a retry that gives no flip candidates.

    Ports:
        loading: The bank into which the next block may be loaded.
        jobs: That block, once it is loaded. It waits until a context is vacant.
        admitted: Each job's bank, in the cycle in which the job is taken.
        orders: Passes to start.
        launched: The same passes, for one cycle each.
        counted: The same again, but in a core that speculates, each retry that is not surplus as it is evaluated.
        turns: Tells whether an attempt's outcome may be evaluated, in a core that speculates.
        attempts: Tells what a context is decoding.
        failing: A context none of whose paths can pass any more.
        aborts: The same a cycle later, if its attempt is abortable.
        evaluations: How each attempt has ended.
        requests: The same, if the attempt has failed within its limit: for the retry unit.
        answers: What the retry unit wants done.
        wants_more: That retry takes a vacant context, and the failed attempt's own still waits for an answer.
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
                "counted": Out(pulses(layouts.order(p))),
                **({"turns": In(signatures.turn_lookup(p))} if p.speculates else {}),
                "attempts": In(signatures.attempt_lookup(p)),
                "failing": In(pulses(p.contexts)),
                "aborts": Out(pulses(p.contexts)),
                "evaluations": In(pulses(layouts.evaluation(p))),
                "requests": Out(pulses(layouts.retry_request(p))),
                "answers": In(stream.Signature(layouts.retry_answer(p))),
                "wants_more": Out(int(p.speculates)),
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
            self.admitted.valid.eq(admitting),
            self.admitted.payload.eq(banks.o.payload),
        ]
        m.d.sync += Assert(~self.jobs.valid | banks.o.valid, "a block was loaded while no bank was free")

        # What an answer leads to. A replay belongs to the attempt that has failed.
        failed = attempts.read(answer.context)
        started = answer.started if p.speculates else failed.retries
        has_others = named(m, (started != failed.retries) & p.speculates, "has_others")
        is_offer = answer.what != Pass.GIVE_UP
        m.d.comb += self.wants_more.eq(is_offer & contexts.o.valid & ~self.jobs.valid)
        takes_vacant = self.wants_more.any()
        goes_on = named(m, is_offer & (takes_vacant | ~(has_others & self.jobs.valid)), "goes_on")
        m.d.comb += contexts.o.ready.eq(admitting & ~job.void | answering & takes_vacant)
        m.d.sync += Assert(~answering | ~is_offer | (started != failed.options.limit), "a retry beyond the limit")

        # The attempt that would start now.
        starting, keeps_context = Signal(layouts.attempt(p)), self.answers.valid & ~takes_vacant
        context = named(m, Mux(keeps_context, answer.context, contexts.o.payload)[: len(answer.context)], "context")
        with m.If(self.answers.valid):
            m.d.comb += [starting.eq(failed), starting.retries.eq(started + (answer.what == Pass.RETRY))]
            m.d.comb += starting.position.eq(answer.position)
        with m.Else():
            m.d.comb += [starting.bank.eq(banks.o.payload), starting.options.eq(job.options)]
        only_verdict_counts = (starting.retries == starting.options.limit) | self.answers.valid & answer.is_leaf
        recorded = Signal.like(starting)
        m.d.comb += [recorded.eq(starting), recorded.abortable.eq(starting.options.early_stop & only_verdict_counts)]
        gives_up = named(m, answering & ~goes_on, "gives_up")
        starts = named(m, admitting & ~job.void | answering & goes_on, "starts")
        attempts.write(context, recorded, enable=starts)
        self._launch(m, starts, context, starting)

        ending, evaluation = self.endings.payload, self.evaluations.payload
        evaluated, progress = evaluation.attempt, Signal(block_progress(p))
        is_final = evaluation.passed | (evaluated.retries == evaluated.options.limit) | progress.is_accepted
        concludes = named(m, self.evaluations.valid & is_final, "concludes")
        result = named(m, Mux(progress.is_accepted, progress.result, evaluated.retries), "result")
        is_last = (evaluated.retries == progress.started) | (not p.speculates)
        m.d.comb += [
            self.requests.valid.eq(self.evaluations.valid & ~is_final),
            self.requests.payload.eq(Cat(evaluation.context, evaluated, progress.started)),
            self.endings.valid.eq(concludes & is_last | gives_up & ~has_others | admitting & job.void),
            ending.bank.eq(Mux(self.evaluations.valid, evaluated.bank, starting.bank)),
            ending.retries.eq(Mux(self.evaluations.valid, result, starting.retries)),
            contexts.returned.valid.eq(concludes | gives_up),
            contexts.returned.payload.eq(Mux(self.evaluations.valid, evaluation.context, answer.context)),
        ]
        if not p.speculates:
            m.d.comb += [self.counted.valid.eq(self.launched.valid), self.counted.payload.eq(self.launched.payload)]
            return m

        following = Signal.like(progress)
        with m.If(self.evaluations.valid):
            m.d.comb += [following.started.eq(progress.started), following.due.eq(evaluated.retries + 1)]
            m.d.comb += [following.is_accepted.eq(1), following.result.eq(result)]
        with m.Elif(self.answers.valid):
            m.d.comb += [following.started.eq(started + goes_on), following.due.eq(failed.retries + ~takes_vacant)]
        blocks = PerFrame(m, "blocks", progress.shape(), len(p.banks))
        blocks.write(ending.bank, following, enable=concludes | answering | admitting)
        m.d.comb += progress.eq(blocks.read(evaluated.bank))
        self._tell_turns(m, attempts, blocks)
        counted = self.counted.payload
        m.d.comb += self.counted.valid.eq(self.evaluations.valid & (evaluated.retries != 0) & ~progress.is_accepted)
        m.d.comb += [
            counted.what.eq(Pass.RETRY),
            counted.bank.eq(evaluated.bank),
            counted.position.eq(evaluated.position),
        ]
        return m

    def _tell_turns(self, m: Module, attempts: PerFrame, blocks: PerFrame) -> None:
        asked = delayed(m, attempts.read(self.turns.context), "asked")
        progress = blocks.read(asked.bank)
        m.d.sync += [
            self.turns.is_due.eq(asked.retries == progress.due),
            self.turns.is_surplus.eq(progress.is_accepted),
        ]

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
