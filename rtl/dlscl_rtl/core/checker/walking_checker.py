"""The CRC of every path, checked by information bit, and the choice among them."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, wiring
from amaranth.lib.wiring import connect, flipped

from dlscl_rtl.core.checker.bit_walker import BitWalker
from dlscl_rtl.core.checker.crc_checker import choose_path, final_metrics, judged_path
from dlscl_rtl.guard.chances import ranks_too_low
from dlscl_rtl.logic.butterflies import butterflies
from dlscl_rtl.logic.gates import named, pick
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed
from dlscl_rtl.spec import checking, layouts
from dlscl_rtl.spec.checking import COLUMN_DELAY
from dlscl_rtl.spec.parameters import CoreParameters


class WalkingChecker(wiring.Component):
    __doc__ = f"""Checks two information bits of all paths a cycle, and then picks a path, as `Attempt.choice` does.

    A table with a column of the CRC for each position of u would be too large to keep for many codes. But a bit's
    column follows from its index among the information bits, so this checker counts them as it walks. A path's
    syndrome is its ancestor's plus the columns of its ones. That of a path that passes ends as the RNTI, with zeros
    above it.

    5G's input interleaver puts each of the first 8 CRC bits behind all the bits that feed it. So once such a bit has
    gone by, its bit of the syndrome is final, and a path in which that is 1 cannot pass.

    The outcome comes `DELAY` cycles after the walker's last step.

    Ports:{checking.CHECKER_LINES}
    """

    DELAY = COLUMN_DELAY + 4

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(checking.checker(parameters))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, given = self.parameters, self.i.payload
        decided = Signal(layouts.decided_word(p))
        m.d.comb += [decided[name].eq(given[name]) for name, _ in given.shape() if name != "paths"]
        for index, (path, own) in enumerate(zip(given.paths, decided.paths, strict=True)):
            m.d.comb += [
                own.bits.eq(butterflies(m, path.codeword, f"bits_{index}")[-1]),
                own.ancestor.eq(path.ancestor),
            ]
        m.d.sync += self.words.valid.eq(self.i.valid)
        m.d.comb += self.words.payload.eq(delayed(m, decided, "word"))

        walker = m.submodules.walker = BitWalker(p)
        m.d.comb += [walker.i.valid.eq(self.words.valid), walker.i.payload.eq(self.words.payload)]
        connect(m, walker.masks, flipped(self.crc.masks))
        valid = delay_line(m, walker.o.valid, "valid", 1 + COLUMN_DELAY, reset=True)[-1]
        step = delay_line(m, self._count(m, walker.o), "step", 1 + COLUMN_DELAY)[-1]
        m.d.comb += self.crc.bank.eq(step.bank)
        inherited, syndromes = self._add_columns(m, valid, step)
        if p.terminates_early:
            self._watch(m, valid, step, syndromes)
        else:
            m.d.comb += [self.failing.valid.eq(0), self.failing.payload.eq(0)]
        self._judge(m, valid & step.judges, step, inherited[0])
        return m

    def _count(self, m: Module, steps: wiring.PureInterface) -> data.View:
        """Asks for a step's columns. Returns the step with its bits in their order: the even index's first."""
        p, step, asked = self.parameters, steps.payload, self.crc.columns
        counts = PerFrame(m, "counts", p.stages, p.frames)
        count = counts.read(step.context)
        counts.write(step.context, Mux(step.presets, 0, count + step.used[0] + step.used[1]), enable=steps.valid)
        # If only the second position holds information, the first stands for the index before, and adds nothing.
        index = named(m, (count - ~step.used[0])[: p.stages], "index")
        m.d.comb += [
            asked.bank.eq(delayed(m, step.bank, "asking")),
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

    def _add_columns(self, m: Module, valid: Value, step: data.View) -> tuple[list[Value], list[Value]]:
        """Each path's syndrome before the step and after it."""
        p, (even, odd) = self.parameters, self.crc.columns.columns
        kept = PerFrame(m, "syndromes", layouts.per_path(p, p.check_bits), p.frames)
        before, inherited, after = list(kept.read(step.context)), [], []
        for index, path in enumerate(step.paths):
            inherited.append(pick(m, path.ancestor, before, f"inherited_{index}"))
            added = Mux(path.bits[0], even.value, 0) ^ Mux(path.bits[1], odd.value, 0)
            after.append(named(m, Mux(step.presets, 0, inherited[-1]) ^ added, f"syndrome_{index}"))
        kept.write(step.context, Cat(after), enable=valid & ~step.judges)
        return inherited, after

    def _watch(self, m: Module, valid: Value, step: data.View, syndromes: list[Value]) -> None:
        """Finds the attempts that are bound to fail."""
        p, lanes = self.parameters, zip(step.used, self.crc.columns.columns, strict=True)
        kept = PerFrame(m, "final_bits", p.check_bits - p.mask_bits, p.frames)
        even, odd = (Mux(used & column.is_check, column.value[p.mask_bits :], 0) for used, column in lanes)
        final = named(m, Mux(step.presets, 0, kept.read(step.context) | even | odd), "now_final")
        kept.write(step.context, final, enable=valid)

        watching = delayed(m, valid & ~step.judges, "watching", reset=True)
        watched = delayed(m, final, "watched")
        distributed = [delayed(m, each[p.mask_bits :], f"distributed_{index}") for index, each in enumerate(syndromes)]
        m.d.sync += self.failing.valid.eq(watching & Cat((each & watched).any() for each in distributed).all())
        m.d.comb += self.failing.payload.eq(delay_line(m, step.context, "watched_context", 2)[-1])

    def _judge(self, m: Module, valid: Value, step: data.View, syndrome: Value) -> None:
        """Holds one path's `syndrome` against the RNTI, and chooses among the paths."""
        p = self.parameters
        path = delayed(m, judged_path(p)(Cat(step.context, step.word, step.paths[0].ancestor)), "path")
        _, remainder, named_rnti = delay_line(m, syndrome, "remainder", 2)
        masking = delayed(m, self.crc.masking, "masking")
        metrics, metric = final_metrics(m, self, path)
        failed = remainder[p.mask_bits :].any() | ~masking.any_rnti.any() & (remainder[: p.mask_bits] != masking.rnti)
        if p.guard and p.mask_bits:
            failed |= masking.any_rnti & ranks_too_low(metrics, path.path_index, metric)
        judging, failed = delayed(m, valid, "judging", reset=True), delayed(m, failed, "failed")
        choose_path(m, self, judging, path, metric, failed=failed, mask=named_rnti[: p.mask_bits])
        if p.guard and p.mask_bits:  # this comes last, since `choose_path` drives the whole outcome
            m.d.comb += self.outcomes.payload.any_rnti.eq(delay_line(m, masking.any_rnti, "any_rnti", 2)[-1])
