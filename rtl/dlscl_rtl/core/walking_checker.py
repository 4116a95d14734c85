"""The CRC of every path of a 5G code, and the choice among them."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl_rtl.core.bit_walker import BitWalker
from dlscl_rtl.core.butterflies import butterflies
from dlscl_rtl.core.crc_checker import choose_path
from dlscl_rtl.guard.chances import ranks_too_low
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
from dlscl_rtl.spec import checking, layouts
from dlscl_rtl.spec.checking import COLUMN_DELAY
from dlscl_rtl.spec.parameters import CoreParameters


class WalkingChecker(wiring.Component):
    """Checks two information bits of all paths a cycle, and picks a path at the end, as `Attempt.choice` does.

    A table with a column of the CRC for each position of u would be too large to keep for many codes. But a bit's
    column follows from its index among the information bits, so this checker counts them as it walks. A path's
    syndrome is its ancestor's plus the columns of its ones. A good path's ends as the RNTI, with zeros above it.

    The input interleaver puts each of the first 8 CRC bits behind all the bits that feed it. So once such a bit has
    gone by, its bit of the syndrome is final, and a path in which that is 1 cannot pass.

    The outcome comes `DELAY` cycles after the walker's last step.

    Ports:
        i: Finished words.
        metrics: The path metrics, beside a frame's last word.
        crc: The code's CRC.
        words: Each word's bits of u, a cycle later.
        outcomes: One for each attempt.
        hopeless: A context that may stop early, and none of whose paths can pass. It comes again and again, but
            never after the outcome.
        named: A context whose last attempt has passed.
        rnti: The RNTI that its CRC names, at once.
    """

    DELAY = COLUMN_DELAY + 4

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        super().__init__(
            {
                "i": In(pulses(layouts.finished_word(p))),
                "metrics": In(layouts.per_slot(p, layouts.metric(p))),
                "crc": Out(checking.check_lookup(p)),
                "words": Out(pulses(checking.decided_word(p))),
                "outcomes": Out(pulses(layouts.outcome(p))),
                "hopeless": Out(pulses(p.contexts)),
                "named": In(p.contexts),
                "rnti": Out(RNTI_BITS),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given = self.parameters, self.i.payload
        decided = Signal(checking.decided_word(p))
        m.d.comb += [decided[name].eq(given[name]) for name in ("context", "word", "first", "last")]
        for slot, (path, own) in enumerate(zip(given.paths, decided.paths, strict=True)):
            m.d.comb += [own.bits.eq(butterflies(m, path.codeword, f"bits_{slot}")[-1]), own.ancestor.eq(path.ancestor)]
        m.d.sync += self.words.valid.eq(self.i.valid)
        m.d.comb += self.words.payload.eq(delayed(m, decided, "word"))

        walker = m.submodules.walker = BitWalker(p)
        m.d.comb += [walker.i.valid.eq(self.words.valid), walker.i.payload.eq(self.words.payload)]
        connect(m, walker.masks, flipped(self.crc.masks))
        valid = delay_line(m, walker.o.valid, "valid", 1 + COLUMN_DELAY, reset=True)[-1]
        step = delay_line(m, self._count(m, walker.o), "step", 1 + COLUMN_DELAY)[-1]
        m.d.comb += self.crc.context.eq(step.context)
        inherited, syndromes = self._add_columns(m, valid, step)
        self._watch(m, valid, step, syndromes)
        self._judge(m, valid & step.judges, step, inherited[0])
        return m

    def _count(self, m: Module, steps: Any) -> Any:
        """Asks for a step's columns. Returns the step with its bits in their order: the even index's first."""
        p, step, asked = self.parameters, steps.payload, self.crc.columns
        counts = PerFrame(m, "counts", p.stages, p.frames)
        count = counts.read(step.context)
        counts.write(step.context, Mux(step.presets, 0, count + step.used[0] + step.used[1]), enable=steps.valid)
        # If only the second position holds information, the first stands for the index before, and adds nothing.
        index = named(m, (count - ~step.used[0])[: p.stages], "index")
        m.d.comb += [
            asked.context.eq(delayed(m, step.context, "asking")),
            asked.index.eq(delayed(m, index, "asked")),
            asked.preset.eq(delayed(m, step.presets, "asks_preset")),
        ]

        def by_parity(lanes: Value) -> Value:
            return Mux(step.presets, 1, Mux(index[0], lanes[::-1], lanes))

        ordered = Signal.like(step)
        m.d.comb += [ordered.eq(step), ordered.used.eq(by_parity(step.used))]
        for path, own in zip(step.paths, ordered.paths, strict=True):
            m.d.comb += own.bits.eq(by_parity(path.bits & step.used))
        return ordered

    def _add_columns(self, m: Module, valid: Value, step: Any) -> tuple[list[Value], list[Value]]:
        """Each slot's syndrome before the step and after it."""
        p, (even, odd) = self.parameters, self.crc.columns.columns
        kept = PerFrame(m, "syndromes", layouts.per_slot(p, p.check_bits), p.frames)
        before, inherited, after = list(kept.read(step.context)), [], []
        for slot, path in enumerate(step.paths):
            inherited.append(pick(m, path.ancestor, before, f"inherited_{slot}"))
            added = Mux(path.bits[0], even.value, 0) ^ Mux(path.bits[1], odd.value, 0)
            after.append(named(m, Mux(step.presets, 0, inherited[-1]) ^ added, f"syndrome_{slot}"))
        kept.write(step.context, Cat(after), enable=valid & ~step.judges)
        return inherited, after

    def _watch(self, m: Module, valid: Value, step: Any, syndromes: list[Value]) -> None:
        """Finds the passes that are hopeless."""
        p, lanes = self.parameters, zip(step.used, self.crc.columns.columns, strict=True)
        kept = PerFrame(m, "final_bits", p.check_bits - RNTI_BITS, p.frames)
        even, odd = (Mux(used & column.is_check, column.value[RNTI_BITS:], 0) for used, column in lanes)
        final = named(m, Mux(step.presets, 0, kept.read(step.context) | even | odd), "now_final")
        kept.write(step.context, final, enable=valid)

        watching = delayed(m, valid & ~step.judges & self.crc.rules.early_stop, "watching", reset=True)
        watched = delayed(m, final, "watched")
        distributed = [delayed(m, each[RNTI_BITS:], f"distributed_{slot}") for slot, each in enumerate(syndromes)]
        m.d.sync += self.hopeless.valid.eq(watching & Cat((each & watched).any() for each in distributed).all())
        m.d.comb += self.hopeless.payload.eq(delay_line(m, step.context, "watched_context", 2)[-1])

    def _judge(self, m: Module, valid: Value, step: Any, syndrome: Value) -> None:
        """Holds one path's `syndrome` against the RNTI, and chooses among the paths."""
        p = self.parameters
        final_metrics = PerFrame(m, "final_metrics", self.metrics.shape(), p.frames)
        final_metrics.write(self.i.payload.context, self.metrics, enable=self.i.valid & self.i.payload.last)
        path = Signal(data.StructLayout({"context": p.contexts, "word": range(p.words), "slot": p.slots}))
        m.d.comb += path.eq(Cat(step.context, step.word, step.paths[0].ancestor))
        _, checked, judged = delay_line(m, path, "path", 2)
        _, remainder, named_rnti = delay_line(m, syndrome, "remainder", 2)
        _, rules, judged_rules = delay_line(m, self.crc.rules, "rules", 2)
        metrics = [Value.cast(each) for each in final_metrics.read(checked.context)]
        metric = pick(m, checked.slot, metrics, "own_metric")
        failed = remainder[RNTI_BITS:].any() | ~rules.any_rnti & (remainder[:RNTI_BITS] != rules.rnti)
        if p.guard:
            failed |= rules.any_rnti & ranks_too_low(metrics, checked.slot, metric)
        is_chosen = choose_path(
            m,
            self.outcomes,
            valid=delay_line(m, valid, "judging", 2, reset=True)[-1],
            word=judged,
            metric=delayed(m, metric if p.list_size > 1 else Cat(0, 0), "judged_metric"),
            failed=delayed(m, failed, "failed"),
        )
        m.d.comb += self.outcomes.payload.early_stop.eq(delayed(m, judged_rules.early_stop, "early_stop"))
        if p.guard:
            m.d.comb += self.outcomes.payload.any_rnti.eq(delayed(m, judged_rules.any_rnti, "any_rnti"))
        rntis = PerFrame(m, "rntis", RNTI_BITS, p.frames)
        rntis.write(judged.context, named_rnti, enable=is_chosen)
        m.d.comb += self.rnti.eq(rntis.read(self.named))
