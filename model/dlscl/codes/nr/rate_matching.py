"""Between a block's N coded bits and the E that are sent (clause 5.4.1)."""

import numpy as np

from dlscl.codes.nr.interleavers import channel_pattern, subblock_pattern
from dlscl.codes.nr.sizes import Mode


class RateMatching:
    """`sources` `[E]` is the codeword position of each bit sent, and `unsent` lists the positions left out."""

    def __init__(self, length: int, coded_bits: int, mode: Mode, *, interleaved: bool) -> None:
        self.length, self.mode = length, mode
        buffer = subblock_pattern(length)
        if mode is Mode.PUNCTURING:
            self.unsent, selected = np.split(buffer, [length - coded_bits])
        else:
            self.unsent, selected = buffer[coded_bits:], np.resize(buffer, coded_bits)
        order = channel_pattern(coded_bits) if interleaved else np.arange(coded_bits)
        self.sources = selected[order]
        # One lap of the circular buffer meets no position twice, so a lap can be added in one step.
        self._laps = np.split(np.argsort(order), range(length, coded_bits, length))

    def match(self, codewords: np.ndarray) -> np.ndarray:
        """`[..., N]` to `[..., E]`."""
        return codewords.take(self.sources, axis=-1)

    def recover(self, llrs: np.ndarray, limit: float, shift: int = 0) -> np.ndarray:
        """LLRs `[..., E]` to `[..., N]` of the same type.

        A punctured bit is 0 and a shortened bit +`limit`. Repeats are summed without loss, then saturated once.
        Integers that have `shift` more fraction bits than the result are rounded in between, halves away from zero.
        """
        totals = np.zeros((self.length, *llrs.shape[:-1]), np.float64 if llrs.dtype.kind == "f" else np.int32)
        received = np.moveaxis(llrs, -1, 0)
        for lap in self._laps:
            totals[self.sources[lap]] += received[lap]
        if shift:
            totals = np.sign(totals) * (abs(totals) + (1 << shift - 1) >> shift)
        if self.mode is Mode.SHORTENING:
            totals[self.unsent] = limit
        return np.moveaxis(np.clip(totals, -limit, limit), 0, -1).astype(llrs.dtype, order="C")
