"""Finding out whether an attempt is accepted."""

from amaranth import Assert, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


class Evaluator(wiring.Component):
    """Takes one outcome after another, has the paths that matter traced back and judged, and selects the result.

    The first attempt's path is traced back even if it fails, since it is the result if nothing passes; unless the
    attempt is abortable, for then a failure's bits are withheld. A retry's is traced back only if it passes the CRC.
    With a guard, the first attempt's best path is the yardstick, so if another path passes the CRC, both are traced,
    one after the other. A lone path with no guard is stored as it is checked, and never traced.

    Ports:
        outcomes: How each attempt's CRC check ended.
        attempts: Asks what a context is decoding.
        tracebacks: Paths to trace back.
        traced: The end of each traceback, or with a guard, of its measurement.
        judgement: From then on, what the guard makes of that path.
        retries: How many retries came before the path that is being traced, for the guard.
        selections: The first attempt's path, and any that replaces it.
        evaluations: One for each outcome, in the cycle after its last `traced`.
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
                "retries": Out(p.retry_count),
                "selections": Out(pulses(layouts.selection(p))),
                "evaluations": Out(pulses(layouts.evaluation(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, traceback = self.parameters, self.tracebacks.payload
        queue = m.submodules.queue = Queue(layouts.outcome(p), p.waiting_room)
        connect(m, flipped(self.outcomes), queue.i)
        fresh, asked = Signal(layouts.outcome(p)), self.attempts.attempt
        is_first = named(m, asked.retries == 0, "is_first")
        checked = queue.o.payload
        m.d.comb += [self.attempts.context.eq(checked.context), fresh.eq(checked)]
        # For any RNTI, a retry offers only its best path: see `dlscl.decoding.guard.Chances`.
        m.d.comb += fresh.passed.eq(
            checked.passed & (~checked.any_rnti.any() | is_first | (checked.chosen == checked.best))
        )
        outcome, attempt = (
            delayed(m, value, name, enable=queue.o.ready) for name, value in (("outcome", fresh), ("attempt", asked))
        )
        is_candidate = Signal(reset_less=True)  # the path at hand is not the first attempt's best
        is_yardstick = Signal(reset_less=True)  # the path at hand is the best, but another has passed the CRC
        passed = Signal(reset_less=True)

        def trace(source: data.View, owner: data.View) -> None:
            m.d.comb += [traceback.context.eq(source.context), traceback.last_word.eq(source.last_word)]
            m.d.comb += [traceback.bank.eq(owner.bank), traceback.systematic.eq(owner.options.systematic)]

        with m.FSM() as fsm:
            with m.State("IDLE"):
                measures_best = is_first & p.guard
                trace(fresh, asked)
                m.d.comb += [
                    queue.o.ready.eq(1),
                    traceback.path_index.eq(Mux(measures_best, fresh.best, fresh.chosen)),
                    traceback.candidate.eq(~is_first),
                ]
                m.d.sync += [is_candidate.eq(~is_first), passed.eq(fresh.passed)]
                m.d.sync += is_yardstick.eq(measures_best & fresh.passed & (fresh.chosen != fresh.best))
                with m.If(queue.o.valid & (is_first & ~asked.abortable.any() | fresh.passed) & p.traces_back):
                    m.d.comb += self.tracebacks.valid.eq(1)
                    m.next = "TRACE"
                with m.Elif(queue.o.valid):
                    m.next = "REPORT"
            with m.State("TRACE"):
                with m.If(self.traced):
                    m.d.sync += passed.eq(outcome.passed & self.judgement.plausible & ~is_yardstick)
                    m.next = "REPORT"
            with m.State("REPORT"):
                trace(outcome, attempt)
                m.d.comb += [
                    self.selections.valid.eq(passed | ~is_candidate),
                    self.evaluations.valid.eq(~is_yardstick),
                    self.tracebacks.valid.eq(is_yardstick),
                    traceback.path_index.eq(outcome.chosen),
                    traceback.candidate.eq(1),
                ]
                m.d.sync += [is_candidate.eq(1), is_yardstick.eq(0)]
                m.next = "IDLE"
                with m.If(is_yardstick):
                    m.next = "TRACE"

        m.d.sync += Assert(~self.traced | fsm.ongoing("TRACE"), "a traceback ended that was not asked for")
        selection, evaluation = self.selections.payload, self.evaluations.payload
        m.d.comb += [
            self.retries.eq(attempt.retries),
            selection.bank.eq(attempt.bank),
            selection.passed.eq(passed),
            selection.candidate.eq(is_candidate),
            selection.measures.eq(delayed(m, self.judgement.measures, "measures", enable=self.traced)),
            selection.mask.eq(outcome.mask),
            evaluation.context.eq(outcome.context),
            evaluation.attempt.eq(attempt),
            evaluation.passed.eq(passed),
        ]
        return m
