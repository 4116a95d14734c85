"""`dlscl.decoding.guard`, for many blocks at once."""

from functools import lru_cache

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.decoding.guard import (
    TARGET_BITS,
    TERM_BITS,
    Calibration,
    Guard,
    Measures,
    Sums,
    common_range,
    ladder,
    slope_rungs,
    terms,
    weigh,
)
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.layout import to_lanes, to_masks
from dlscl.kernels.memory import transform
from dlscl.kernels.vectors import LANES, flat, rows_like

# A double's exponent and first two fraction bits are its rung on the ladder, but for the exponent's bias.
_RUNG_SHIFT, _RUNG_OF_ONE = 50, 4 * 1023
_WEIGHT_MASK = 2**63 - 2**_RUNG_SHIFT
_FLOAT_RUNGS = range(-4 * 149, 4 * 41)

# The terms no longer change outside these octaves of slope × weight.
_LOW_OCTAVE, _HIGH_OCTAVE = -14, 6
_STRENGTHS = ladder(np.arange(4 * _LOW_OCTAVE, 4 * _HIGH_OCTAVE + 4))[:, None] * ladder(np.arange(4))
_TERMS = np.stack(terms(_STRENGTHS)).reshape(3, -1)


@inlined
def _entry(slope: int, rung: int) -> int:
    """Where `_TERMS` holds the product of two rungs."""
    octave = min(max((slope >> 2) + (rung >> 2), _LOW_OCTAVE), _HIGH_OCTAVE) - _LOW_OCTAVE
    return 16 * octave + 4 * (slope & 3) + (rung & 3)


@inlined
def _weight(llr: float, limit: float, saturated: float) -> int:
    """The bits of the double that is the LLR's weight."""
    magnitude = abs(np.float64(llr))
    return np.float64(saturated if magnitude >= limit else magnitude).view(np.int64) & _WEIGHT_MASK


@kernel
def _survey(
    llrs: np.ndarray,  # [batches, N, 64]
    limit: float,
    saturated: float,  # the weight of an LLR at that limit
    counted: np.ndarray,
    target: int,
    lowest_slope: int,
    highest_slope: int,
    lowest_rung: int,
    common: np.ndarray,  # [rungs, 2] the first and the last rung that are common, if a rung is the commonest
    table: np.ndarray,
    histograms: np.ndarray,  # zeros [64, 1 + rungs]; the first column counts the LLRs that are zero
    occupied: np.ndarray,  # scratch [2 × rungs]: rung and count
    sums: np.ndarray,  # out [batches × 64, 6] the rungs of the slope and of the commonest weight, then `Sums`
) -> None:
    """Counts each block's weights, finds its slope by bisection, and adds up its terms at that slope."""
    counts, used, width = flat(histograms), flat(occupied), histograms.shape[1]
    term, size = flat(table), table.shape[1]
    for batch in range(len(llrs)):
        for position in counted:
            at = (batch * llrs.shape[1] + position) * LANES
            for lane in range(LANES):
                rung = _weight(flat(llrs)[at + lane], limit, saturated) >> _RUNG_SHIFT
                counts[lane * width + max(rung - _RUNG_OF_ONE - lowest_rung + 1, 0)] += 1
        for lane in range(LANES):
            end = 0
            for column in range(1, width):
                used[end], used[end + 1] = column - 1 + lowest_rung, counts[lane * width + column]
                end += 2 * (used[end + 1] > 0)
            low, high = lowest_slope, highest_slope
            while low < high:
                middle, information = low + high >> 1, 0
                for index in range(0, end, 2):
                    information += used[index + 1] * term[_entry(middle, used[index])]
                low, high = (middle + 1, high) if information < target else (low, middle)
            evidence = variance = heard = most = commonest = common_variance = 0
            for index in range(0, end, 2):
                count, entry = used[index + 1], _entry(low, used[index])
                heard += count
                evidence += count * term[size + entry]
                variance += count * term[2 * size + entry]
                if count > most:
                    most, commonest = count, used[index]
            for index in range(0, end, 2):
                if common[commonest - lowest_rung, 0] <= used[index] <= common[commonest - lowest_rung, 1]:
                    common_variance += used[index + 1] * term[2 * size + _entry(low, used[index])]
            for column, value in enumerate((low, commonest, heard, evidence, variance, common_variance)):
                sums[batch * LANES + lane, column] = value
        for index in range(LANES * width):
            counts[index] = 0


@kernel
def _distances(llrs: np.ndarray, limit: float, saturated: float, bits: np.ndarray, totals: np.ndarray) -> None:
    """Adds D to `totals` `[batches, 64]`, for masks of u `[batches, N]`, which it overwrites."""
    length = llrs.shape[1]
    for batch in range(len(llrs)):
        transform(rows_like(bits, (0,)) + batch * length, length)
        for row in range(batch * length, (batch + 1) * length):
            codeword = flat(bits)[row]
            for lane in range(LANES):
                llr = flat(llrs)[row * LANES + lane]
                disagrees = (np.float64(llr).view(np.int64) ^ codeword << 63 - lane) >> 63  # all ones, or 0
                weight = _weight(llr, limit, saturated) & disagrees
                flat(totals)[batch * LANES + lane] += np.int64(weight).view(np.float64)


def _saturation(guard: Guard) -> tuple[float, float]:
    limit = float(guard.numbers.channel_limit)
    return limit, float(weigh(limit, guard.numbers))


def distances(guard: Guard, lanes: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """D `[batches × 64]` for LLRs `[batches, N, 64]` and masks of u `[batches, N]`."""
    totals = np.zeros((len(lanes), LANES))
    _distances(lanes, *_saturation(guard), bits.copy(), totals)
    return totals.ravel()


@lru_cache(maxsize=64)
def _rungs(guard: Guard) -> tuple[range, np.ndarray, np.ndarray]:
    """The rungs that weights can have. For each as the commonest: the least common weight, and the common rungs."""
    numbers = guard.numbers
    rungs = range(4 * numbers.channel_bits) if isinstance(numbers, FixedPoint) else _FLOAT_RUNGS
    weights = ladder(rungs)
    least, greatest = common_range(weights, numbers)
    ends = np.searchsorted(weights, least), np.searchsorted(weights, greatest, side="right") - 1
    return rungs, least, rungs[0] + np.stack(ends, axis=1)


def calibrate(guard: Guard, lanes: np.ndarray) -> Calibration:
    """Arrays `[batches × 64]`, for LLRs `[batches, N, 64]`."""
    (rungs, least, common), slopes = _rungs(guard), slope_rungs(guard.numbers)
    sums = np.empty((len(lanes) * LANES, 6), np.int64)
    target = max(guard.information_bits - TARGET_BITS, 1) << TERM_BITS
    scratch = np.zeros((LANES, 1 + len(rungs)), np.int32), np.empty(2 * len(rungs), np.int64)
    tables = guard.counted, target, slopes[0], slopes[-1], rungs[0], common, _TERMS
    _survey(lanes, *_saturation(guard), *tables, *scratch, sums)
    slope, commonest, *rest = sums.T
    return Calibration.of(slope, least[commonest - rungs[0]], Sums(*rest), guard.information_bits)


class Judge:
    """Judges words for some failed blocks `[blocks, N]`, whose first attempts had the best paths `best`."""

    def __init__(self, guard: Guard, llrs: np.ndarray, best: np.ndarray) -> None:
        self._guard, self._llrs = guard, llrs
        lanes = to_lanes(llrs, llrs.dtype)
        self._calibration, self._best_distance = calibrate(guard, lanes), distances(guard, lanes, to_masks(best))

    def measure(self, blocks: np.ndarray, bits: np.ndarray) -> Measures:
        """The measures of a word u for each of the blocks numbered `blocks`."""
        lanes = to_lanes(self._llrs[blocks], self._llrs.dtype)
        found = distances(self._guard, lanes, to_masks(bits))[: len(blocks)]
        return Calibration(*(field[blocks] for field in self._calibration)).measure(found, self._best_distance[blocks])

    def accepts(
        self, blocks: np.ndarray, bits: np.ndarray, passed: np.ndarray, attempt: int | np.ndarray
    ) -> np.ndarray:
        """Which of the words that `passed` the CRC are plausible too."""
        accepted = passed.copy()
        if passed.any():
            measures, numbers = self.measure(blocks[passed], bits[passed]), np.broadcast_to(attempt, passed.shape)
            accepted[passed] = self._guard.limits.plausible(measures, numbers[passed], self._guard.has_rnti)
        return accepted
