"""The CRC of every path, and the choice among them."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.logic.butterflies import butterflies
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec import checking, layouts
from dlscl_rtl.spec.parameters import CoreParameters
from dlscl_rtl.spec.precoding import Feedback, gates


def queue_depth(p: CoreParameters) -> int:
    """Room for every word of every context. A lone path is checked as fast as its words can come."""
    return p.frames * p.words * (p.list_size > 1)


class CrcChecker(wiring.Component):
    __doc__ = f"""Checks one word of one path a cycle, and picks a path at the end, as `Attempt.choice` does.

    It follows the decoder at its own pace, so the CRC logic is not repeated for each path. A CRC is linear, so a
    path's syndrome is its ancestor's plus what its new word adds, whatever the order of the code's bits.
    The outcome comes `DELAY` cycles after the last path's last word has left the queue.

    Ports:{checking.CHECKER_LINES}
    """

    DELAY = 3

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(checking.checker(parameters))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p = self.parameters
        queue = m.submodules.queue = Queue(layouts.finished_word(p), queue_depth(p))
        connect(m, flipped(self.i), queue.i)

        # Fetch one path's word, and undo its transform.
        head, index = queue.o.payload, Signal(p.path_indices)
        m.d.comb += [queue.o.ready.eq(index.all()), self.crc.bank.eq(head.bank), self.crc.word.eq(head.word)]
        with m.If(queue.o.valid):
            m.d.sync += index.eq(index + 1)
        own = head.paths.shape().elem_shape(pick(m, index, list(head.paths), "own"))
        fetched = Signal(layouts.decided_word(p))
        m.d.comb += [fetched[name].eq(head[name]) for name, _ in head.shape() if name != "paths"]
        m.d.comb += [fetched.group.eq(index), fetched.paths[0].ancestor.eq(own.ancestor)]
        m.d.comb += fetched.paths[0].bits.eq(butterflies(m, own.codeword, "bits")[-1])
        word = delayed(m, fetched, "checked")
        m.d.sync += self.words.valid.eq(queue.o.valid)
        m.d.comb += self.words.payload.eq(word)
        m.d.comb += [self.failing.valid.eq(0), self.failing.payload.eq(0)]  # a syndrome is final only at the end

        # Check. A list's syndromes of odd and even words lie apart, so that no path overwrites another's ancestor.
        turn = word.word[: p.list_size > 1]
        syndromes = PerFrame(m, "syndromes", p.check_bits, p.frames * p.list_size << len(turn))
        inherited = syndromes.read(Cat(word.paths[0].ancestor, ~turn, word.context))
        added = Cat((column & word.paths[0].bits).xor() for column in self.crc.columns)
        syndrome = named(m, Mux(word.first, self.crc.target, inherited) ^ added, "syndrome")
        syndromes.write(Cat(word.group, turn, word.context), syndrome, enable=self.words.valid)

        if p.precoder:
            self._unprecode(m, p.precoder, word, turn)

        path = judged_path(p)(Cat(word.context, word.word, word.group))
        _, metric = final_metrics(m, self, path)
        is_last = delayed(m, queue.o.valid & head.last, "is_last", reset=True)
        choose_path(m, self, is_last, path, metric, failed=delayed(m, syndrome, "judged_syndrome").any(), mask=Cat())
        return m

    def _unprecode(self, m: Module, feedback: Feedback, word: data.View, turn: Value) -> None:
        """Adds the word of v, which carries the payload. A path inherits its precoder's register as its syndrome."""
        p, (path,) = self.parameters, word.paths
        registers = PerFrame(m, "registers", feedback.width, p.frames * p.list_size << len(turn))
        before = named(m, Mux(word.first, 0, registers.read(Cat(path.ancestor, ~turn, word.context))), "register")
        after, _, unprecoded = (gates(sums, Cat(before, path.bits)) for sums in feedback.run(feedback.inputs(p.pes)))
        registers.write(Cat(word.group, turn, word.context), after, enable=self.words.valid)
        m.d.comb += self.words.payload.paths[0].unprecoded.eq(unprecoded)


def judged_path(p: CoreParameters) -> data.StructLayout:
    """One path at the end of an attempt, whose last word is `word`."""
    return data.StructLayout({"context": p.contexts, "word": range(p.words), "path_index": p.path_indices})


def final_metrics(m: Module, checker: wiring.Component, path: data.View) -> tuple[list[Value], Value]:
    """Keeps the metrics that come with each attempt's last word. Returns those of the list of `path`, and its own."""
    kept, word = PerFrame(m, "final_metrics", checker.metrics.shape(), checker.parameters.frames), checker.i
    kept.write(word.payload.context, checker.metrics, enable=word.valid & word.payload.last)
    metrics = [Value.cast(each) for each in kept.read(path.context)]
    return metrics, pick(m, path.path_index, metrics, "own_metric")


def choose_path(
    m: Module, checker: wiring.Component, valid: Value, path: data.View, metric: Value, *, failed: Value, mask: Value
) -> None:
    """Takes an attempt's paths one a cycle, and gives its outcome two cycles after the last.

    It keeps the smallest (empty, failed, metric) and the smallest (empty, metric), the first among equals. `mask` is
    the RNTI that the path's CRC names. It and `failed` come a cycle after their path.
    """
    outcomes, valid, path = checker.outcomes, delayed(m, valid, "choosing", reset=True), delayed(m, path, "judged")
    metric = delayed(m, metric if checker.parameters.list_size > 1 else Cat(0, 0), "judged_metric")
    outcome = Signal(outcomes.payload.shape(), reset_less=True)
    m.d.comb += outcomes.payload.eq(outcome)
    m.d.sync += outcomes.valid.eq(valid & path.path_index.all())
    m.d.sync += [outcome.context.eq(path.context), outcome.last_word.eq(path.word)]
    key = named(m, Cat(metric[:-1], failed, metric[-1]), "key")
    chosen_key, best_metric = Signal.like(key, reset_less=True), Signal.like(metric, reset_less=True)
    with m.If(valid & ((path.path_index == 0) | (key < chosen_key))):
        m.d.sync += [
            chosen_key.eq(key),
            outcome.chosen.eq(path.path_index),
            outcome.passed.eq(~failed),
            outcome.mask.eq(mask),
        ]
    with m.If(valid & ((path.path_index == 0) | (metric < best_metric))):
        m.d.sync += [best_metric.eq(metric), outcome.best.eq(path.path_index)]
