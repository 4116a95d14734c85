"""Between a block's N coded bits and the E that are sent: one mechanism for plain and 5G codes."""

import numpy as np

MODES = ("shorten", "puncture", "repeat")


class RateMatching:
    """A pattern of bits sent.

    `sources` `[E]` is the codeword position of each bit sent, and `copies` `[N]` counts how often a position is. The
    `unsent` positions are either all `shortened`, which means known to be zero, or all punctured.
    """

    def __init__(self, length: int, sources: np.ndarray, *, shortens: bool = False) -> None:
        self.length, self.sources = length, sources
        self.copies = np.bincount(sources, minlength=length)
        self.unsent = np.flatnonzero(self.copies == 0)
        self.shortened = self.unsent if shortens else self.unsent[:0]
        self.is_permutation = bool((self.copies == 1).all())
        self.is_identity = np.array_equal(sources, np.arange(length))
        # Lap k holds the k-th copy of each position. It meets no position twice, so it can be added in one step.
        by_position, starts = np.argsort(sources, kind="stable"), np.cumsum(self.copies) - self.copies
        self._laps = [by_position[starts[self.copies > lap] + lap] for lap in range(self.copies.max())]

    @classmethod
    def of_buffer(cls, buffer: np.ndarray, coded_bits: int, mode: str) -> "RateMatching":
        """Sends E bits of a circular buffer, which lists the N codeword positions in the order of sending.

        Puncturing skips the start of the buffer, shortening stops before its end, and repetition wraps round.
        """
        sources = buffer[len(buffer) - coded_bits :] if mode == "puncture" else np.resize(buffer, coded_bits)
        return cls(len(buffer), sources, shortens=mode == "shorten")

    def match(self, codewords: np.ndarray) -> np.ndarray:
        """`[..., N]` to `[..., E]`."""
        return codewords if self.is_identity else codewords.take(self.sources, axis=-1)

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
        totals[self.shortened] = limit
        return np.moveaxis(np.clip(totals, -limit, limit), 0, -1).astype(llrs.dtype, order="C")

    def reorder(self, llrs: np.ndarray) -> np.ndarray:
        """`recover` for a permutation of LLRs that need neither rounding nor saturation."""
        return llrs if self.is_identity else llrs.take(self._laps[0], axis=-1)
