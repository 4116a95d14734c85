"""The CRC of every path, and the choice among them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.core.butterflies import butterflies
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import layouts, signatures
from dlscl_rtl.spec.parameters import CoreParameters


def queue_depth(p: CoreParameters) -> int:
    """Room for every word of every frame. A lone path is checked as fast as its words can come."""
    return p.frames * p.words * (p.list_size > 1)


class CrcChecker(wiring.Component):
    """Checks one word of one path a cycle, and picks a path at the end, as `Attempt.choice` does.

    It follows the decoder at its own pace, so the CRC logic is not repeated for each path. A CRC is linear, so a
    path's syndrome is its ancestor's plus what its new word adds, whatever the order of the code's bits.
    The outcome comes `DELAY` cycles after the last path's last word has left the queue.

    Ports:
        i: Finished words.
        metrics: The path metrics, beside a frame's last word.
        crc: The code's CRC.
        words: Each path's bits of u, a word a cycle.
        outcomes: One for each attempt.
    """

    DELAY = 3

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(layouts.finished_word(p))),
                "metrics": In(layouts.per_slot(p, layouts.metric(p))),
                "crc": Out(signatures.crc_lookup(p)),
                "words": Out(pulses(layouts.path_word(p))),
                "outcomes": Out(pulses(layouts.outcome(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        queue = m.submodules.queue = Queue(layouts.finished_word(p), queue_depth(p))
        connect(m, flipped(self.i), queue.i)

        # Fetch one path's word, and undo its transform.
        head, slot = queue.o.payload, Signal(p.slots)
        m.d.comb += [queue.o.ready.eq(slot.all()), self.crc.context.eq(head.context), self.crc.word.eq(head.word)]
        with m.If(queue.o.valid):
            m.d.sync += slot.eq(slot + 1)
        own = head.paths.shape().elem_shape(pick(m, slot, list(head.paths), "own"))
        fetched = Signal(layouts.path_word(p))
        m.d.comb += [fetched[name].eq(head[name]) for name in ("context", "in_retry", "word", "first")]
        m.d.comb += [fetched.slot.eq(slot), fetched.ancestor.eq(own.ancestor)]
        m.d.comb += fetched.bits.eq(butterflies(m, own.codeword, "bits")[-1])
        word = delayed(m, fetched, "checked")
        m.d.sync += self.words.valid.eq(queue.o.valid)
        m.d.comb += self.words.payload.eq(word)

        # Check. A list's syndromes of odd and even words lie apart, so that no path overwrites another's ancestor.
        turn = word.word[: p.list_size > 1]
        syndromes = PerFrame(m, "syndromes", p.check_bits, p.frames * p.list_size << len(turn))
        inherited = syndromes.read(Cat(word.ancestor, ~turn, word.context))
        added = Cat((column & word.bits).xor() for column in self.crc.columns)
        syndrome = named(m, Mux(word.first, self.crc.target, inherited) ^ added, "syndrome")
        syndromes.write(Cat(word.slot, turn, word.context), syndrome, enable=self.words.valid)

        final_metrics = PerFrame(m, "final_metrics", self.metrics.shape(), p.frames)
        final_metrics.write(self.i.payload.context, self.metrics, enable=self.i.valid & self.i.payload.last)
        metric = pick(m, word.slot, list(final_metrics.read(word.context)), "own_metric")
        is_last = delayed(m, queue.o.valid & head.last, "is_last", reset=True)
        choose_path(
            m,
            self.outcomes,
            valid=delayed(m, is_last, "judging", reset=True),
            word=delayed(m, word, "judged"),
            metric=delayed(m, metric if p.list_size > 1 else Cat(0, 0), "judged_metric"),
            failed=delayed(m, syndrome, "judged_syndrome").any(),
        )
        return m


def choose_path(m: Module, outcomes: Any, *, valid: Value, word: Any, metric: Value, failed: Value) -> Value:
    """Takes an attempt's paths one a cycle, and gives its outcome a cycle after the last.

    It keeps the smallest (empty, failed, metric) and the smallest (empty, metric), the first among equals. Returns
    whether the present path is the chosen one so far.
    """
    outcome = Signal(outcomes.payload.shape(), reset_less=True)
    m.d.comb += outcomes.payload.eq(outcome)
    m.d.sync += outcomes.valid.eq(valid & word.slot.all())
    m.d.sync += [outcome.context.eq(word.context), outcome.last_word.eq(word.word)]
    key = named(m, Cat(metric[:-1], failed, metric[-1]), "key")
    chosen_key, best_metric = Signal.like(key, reset_less=True), Signal.like(metric, reset_less=True)
    is_chosen = valid & ((word.slot == 0) | (key < chosen_key))
    with m.If(is_chosen):
        m.d.sync += [chosen_key.eq(key), outcome.chosen.eq(word.slot), outcome.passed.eq(~failed)]
    with m.If(valid & ((word.slot == 0) | (metric < best_metric))):
        m.d.sync += [best_metric.eq(metric), outcome.best.eq(word.slot)]
    return is_chosen
