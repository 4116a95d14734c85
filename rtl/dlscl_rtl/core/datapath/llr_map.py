"""Where the stages of one context lie in a bank of the LLR memory."""

from amaranth import Cat, Const, Value

from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.spec.parameters import CoreParameters

LUT_RAM_DEPTH = 16  # a shallower RAM is no smaller


class LlrMap:
    """Each path index has two banks, for the two halves of each vector, so that one read gives both operands.

    A stage of 2w words takes rows w to 2w - 1 of both banks, and the stage of one word takes row 0. The narrow stages
    below it follow, a row each. Where that would double a lone context's RAM, they are kept in registers instead.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self._parameters = p = parameters
        wide, all_rows = p.words // 2, p.words // 2 + max(p.word_stage - 1 - p.lowest_stage, 0)
        rows = all_rows if p.frames > 1 else max(wide, min(LUT_RAM_DEPTH, all_rows))
        self.row_bits = (rows - 1).bit_length()

    def first_row(self, stage: int) -> int | None:
        """Where a stage starts, or None for one that is kept in registers."""
        p = self._parameters
        if stage >= p.word_stage:
            return (1 << (stage - p.word_stage)) >> 1
        row = p.words // 2 + p.word_stage - 1 - stage
        return row if row < 1 << self.row_bits else None

    def row(self, stage: Value, word: Value) -> Value:
        """The row that holds a `word` of the one-hot `stage`."""
        p = self._parameters
        firsts = {t: first for t in range(p.lowest_stage + 1, p.stages) if (first := self.first_row(t))}
        offset_mask = one_hot_select((stage[t], first - 1) for t, first in firsts.items() if t > p.word_stage)
        row = one_hot_select((stage[t], first) for t, first in firsts.items()) | word & offset_mask
        return Cat(row, Const(0, self.row_bits))[: self.row_bits]
