"""The metric that ranks which pruning to invert: additions and one tiny table."""

from dataclasses import dataclass

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint, Numbers

COST_FRACTION_BITS = 2  # fixed-point costs are this much finer than path metrics
DOUBT_ENTRIES = 16


@dataclass(frozen=True, eq=False)
class InversionCosts:
    """The cost of inverting the fork at `position`, after the inversions of a failed attempt:

        that attempt's cost + gap + offsets[position] + the sum of doubts[gap] over the forks passed since

    `doubts` is indexed by the gap in whole LLR units, and is zero past its end. All are in real LLR units.

    In a search, the cost is instead the path metric of the fork's best dropped candidate + offsets[position].
    """

    offsets: np.ndarray  # [N], not negative
    doubts: np.ndarray  # [DOUBT_ENTRIES], not negative

    @classmethod
    def untrained(cls, length: int, alpha: float) -> "InversionCosts":
        """The DSCF formula as a table."""
        gaps = np.arange(DOUBT_ENTRIES) + 0.25
        return cls(np.zeros(length), np.log1p(np.exp(-alpha * gaps)) / alpha)

    def tables(self, numbers: Numbers) -> tuple[np.ndarray, np.ndarray]:
        """Offsets and doubts in units of 2^-COST_FRACTION_BITS metric steps; in fixed point, the nearest integers."""
        scale = numbers.scale * 2**COST_FRACTION_BITS
        offsets, doubts = self.offsets * scale, self.doubts * scale
        if isinstance(numbers, FixedPoint):
            return np.floor(offsets + 0.5).astype(np.int64), np.floor(doubts + 0.5).astype(np.int64)
        return offsets, doubts

    def rank(self, gaps: dict[int, float], after: int, cost: float, numbers: Numbers) -> list[tuple[float, int]]:
        """(cost, position) for each fork behind position `after`, in an attempt that cost `cost`."""
        offsets, doubts = self.tables(numbers)
        ranked = []
        for position, gap in gaps.items():
            if position > after:
                entry = int(gap // numbers.scale)
                cost += doubts[entry] if entry < len(doubts) else 0
                ranked.append((cost + float(gap) * 2**COST_FRACTION_BITS + offsets[position], position))
        return ranked

    def rank_for_search(self, dropped: dict[int, float], after: int, numbers: Numbers) -> list[tuple[float, int]]:
        """The same in a search: what the best dropped candidate has paid, plus what it can expect still to pay."""
        offsets, _ = self.tables(numbers)
        return [(metric * 2**COST_FRACTION_BITS + offsets[at], at) for at, metric in dropped.items() if at > after]
