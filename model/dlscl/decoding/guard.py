"""The guard: whether a word that passes the CRC is also plausible. docs/guard.md derives it.

A word's distance D is the sum of the weights |LLR| at which its codeword disagrees with the channel. Had the signs
been drawn at random, a given word would lie as near as D with a probability of about 2^-evidence, where

    evidence = Σ (1 - log2(1 + 2^(-slope · weight))) + credit - slope · D

The sum is Chernoff's bound, which holds for any slope, and the credit is what that bound gives away. Of all 2^K
words, 8 reach an evidence of K - 3 on average. A word's margin is its evidence above that line, and its gap is
slope · D above that of the first attempt's best path. Both are in sixteenths of a bit.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dlscl.codes.polar import polar_transform
from dlscl.codes.scheme import Scheme
from dlscl.decoding.arithmetic import FixedPoint, Numbers, hard_decision

FRACTION_BITS = 4  # of margins and gaps
BIT = 2**FRACTION_BITS
MEASURE_LIMIT = 2**15 - 1  # they saturate symmetrically in 16 bits

ALLOWED_BITS = 3  # a plain list of 8 gives noise 2^3 chances at the CRC
TARGET_BITS = 5  # the slope suits a Chernoff bound of K - 5, since the credit adds 2 or more
COMMON_CREDIT = 8  # even with equal weights, the bound is 1.44 bits too high for a word with any disagreement
TERM_BITS, VARIANCE_BITS = 12, 10  # fraction bits of the terms that are summed over a block

# A few words cannot pass more often than a plain list does, so the first ones may fall short of the line.
EARLY_WORDS, EARLY_MARGIN = 4, -24
LATE_MARGIN = 3
LATE_MARGIN_AFTER_FULL_LIST = 22  # a first list of 5 to 8 has used up most of the chances
# Codewords for two RNTIs can be close neighbours. Without an RNTI, a wrong word passes only by chance.
GAP_LIMIT, RNTI_GAP_LIMIT = 192, 90
ANY_RNTI_WORDS = 6  # each passes the 8 CRC bits that no RNTI masks once in 256 times, which makes 2.3%


def ladder(rungs: ArrayLike) -> np.ndarray:
    """The numbers of three significant bits: rungs 0, 1, 2, 3, 4, 5 … are 1, 1.25, 1.5, 1.75, 2, 2.5 …"""
    octaves, steps = np.divmod(rungs, 4)
    return np.ldexp(1 + steps / 4, octaves)


def weigh(llrs: ArrayLike, numbers: Numbers) -> np.ndarray:
    """|LLR| rounded down to the ladder, so that a short histogram describes a block.

    A saturated LLR stands for all the larger ones, so it weighs half as much again.
    """
    magnitudes, limit = abs(np.asarray(llrs, np.float64)), numbers.channel_limit
    mantissas, exponents = np.frexp(np.where(magnitudes >= limit, 1.5 * (limit + 1), magnitudes))
    return np.ldexp(np.floor(8 * mantissas) / 8, exponents)


def slope_rungs(numbers: Numbers) -> range:
    """The slopes to choose from. Times a weight, they span 3/8 to 14 bits at any amplitude."""
    if isinstance(numbers, FixedPoint):
        return range(-4 * (numbers.channel_bits + 1), 16)
    return range(-4 * 43, 4 * 153)


class Terms(NamedTuple):
    """What one LLR adds to the three sums of a calibration, as integers."""

    information: np.ndarray  # its capacity. The best slope is that at which these add up to the bound
    evidence: np.ndarray  # Chernoff's bound, for a word that agrees with it
    variance: np.ndarray  # 2π times its share in the variance of slope · D, in nats, among words near the line


def terms(strengths: np.ndarray) -> Terms:
    """The terms for `strengths` = slope · weight: the LLRs in bits, as the slope would have them."""
    strengths = np.minimum(strengths, 64.0)
    wrong = 1 / (1 + 2**strengths)
    # Judging each slope half a rung higher makes the search round to the nearest rung.
    above = 1 / (1 + 2 ** (strengths * 35 / 32))
    information = 1 + above * np.log2(above) + (1 - above) * np.log2(1 - above)
    evidence = 1 + np.log2(1 - wrong)
    variance = 2 * np.pi * (strengths * np.log(2)) ** 2 * wrong * (1 - wrong)
    scaled = information * 2**TERM_BITS, evidence * 2**TERM_BITS, variance * 2**VARIANCE_BITS
    return Terms(*(np.rint(values).astype(np.int64) for values in scaled))


def credit(variance: ArrayLike, spare: ArrayLike) -> np.ndarray:
    """log2 √(1 + variance), the factor of Bahadur and Rao by which Chernoff's bound is too high, in sixteenths.

    The logarithm is the leading one's place and the three bits after it. No word is rarer than 2^-(LLRs heard),
    so the credit is at most a bit for each of the `spare` LLRs that are not zero, beyond K - 3.
    """
    mantissas, exponents = np.frexp(1 + np.asarray(variance) / 2**VARIANCE_BITS)
    logarithm = 8 * (exponents - 1) + (16 * mantissas).astype(np.int64) - 8
    return np.minimum(logarithm, BIT * np.maximum(spare, 0))


def common_range(commonest: ArrayLike, numbers: Numbers) -> tuple[np.ndarray, np.ndarray]:
    """The weights that count as common: within a quarter of the commonest one, or in fixed point within a step.

    Here a saturated LLR has its own size, since magnitudes around the limit fall partly on either side of it.
    """
    limit = numbers.channel_limit
    commonest = np.minimum(commonest, limit + 1)
    reach = np.maximum(commonest // 4, 1) if isinstance(numbers, FixedPoint) else commonest / 4
    return commonest - reach, np.where(commonest + reach >= limit, weigh(limit, numbers), commonest + reach)


class Measures(NamedTuple):
    margin: np.ndarray
    gap: np.ndarray


class Sums(NamedTuple):
    """Over a block's LLRs, at its slope."""

    heard: np.ndarray  # the number that are not zero
    evidence: np.ndarray
    variance: np.ndarray
    common_variance: np.ndarray  # the part of the common weights


class Calibration(NamedTuple):
    """All that the guard keeps of a block's magnitudes. Arrays describe many blocks."""

    slope: np.ndarray  # a rung of the ladder
    allowance: np.ndarray  # the margin at distance 0, without the bonus
    least_common: np.ndarray  # where the range of common weights starts
    bonus: np.ndarray  # more credit, for a distance below that

    @classmethod
    def of(cls, slope: np.ndarray, least_common: np.ndarray, sums: Sums, information_bits: int) -> "Calibration":
        """Similar weights make D move in steps, and a limit that falls on a step admits all the words on it.

        So the common weights earn little credit. The rest of their credit is the bonus, for a word that is too near
        to disagree with any such LLR.
        """
        line = information_bits - ALLOWED_BITS
        full_credit = credit(sums.variance, sums.heard - line)
        others_credit = credit(sums.variance - sums.common_variance, sums.heard - line)
        bonus = np.maximum(full_credit - others_credit - COMMON_CREDIT, 0)
        allowance = (sums.evidence >> TERM_BITS - FRACTION_BITS) - BIT * line + full_credit - bonus
        return cls(slope, allowance, least_common, bonus)

    def measure(self, distance: ArrayLike, best_distance: ArrayLike) -> Measures:
        """The margin and the gap of a word."""
        slope, distance = BIT * ladder(self.slope), np.asarray(distance)
        margin = self.allowance + self.bonus * (distance < self.least_common) - np.floor(slope * distance)
        gap = np.floor(slope * np.maximum(distance - np.asarray(best_distance), 0))
        return Measures(*(np.clip(value, -MEASURE_LIMIT, MEASURE_LIMIT).astype(np.int16) for value in (margin, gap)))


def calibrate(llrs: np.ndarray, information_bits: int, numbers: Numbers) -> Calibration:
    """The calibration for the LLRs of one block, without the shortened ones, when the code has 2^K words."""
    weights, counts = np.unique(weigh(llrs[llrs != 0], numbers), return_counts=True)
    if not len(weights):
        weights, counts = weigh([1], numbers), np.zeros(1, np.int64)
    slopes, target = slope_rungs(numbers), max(information_bits - TARGET_BITS, 1) << TERM_BITS
    too_low = terms(ladder(slopes[:-1])[:, None] * weights).information @ counts < target
    slope = slopes[np.count_nonzero(too_low)]
    _, evidence, variances = (values * counts for values in terms(ladder(slope) * weights))
    least, greatest = common_range(weights[np.argmax(counts)], numbers)
    common = (weights >= least) & (weights <= greatest)
    sums = Sums(counts.sum(), evidence.sum(), variances.sum(), variances[common].sum())
    return Calibration.of(np.asarray(slope), least, sums, information_bits)


def distance(llrs: np.ndarray, codeword: np.ndarray, numbers: Numbers) -> float:
    """D. It is summed in order of position, which fixes the rounding in floating point."""
    return float(np.cumsum(weigh(llrs, numbers) * (hard_decision(llrs) != codeword))[-1])


class Limits(NamedTuple):
    """The least margin for each attempt of a list."""

    early_attempts: int
    early_margin: int
    late_margin: int

    @classmethod
    def of(cls, list_size: int) -> "Limits":
        if list_size <= EARLY_WORDS:
            return cls(EARLY_WORDS // list_size, EARLY_MARGIN, LATE_MARGIN)
        if list_size <= 2**ALLOWED_BITS:
            return cls(1, EARLY_MARGIN, LATE_MARGIN_AFTER_FULL_LIST)
        return cls(0, EARLY_MARGIN, LATE_MARGIN)

    def plausible(self, measures: Measures, attempt: ArrayLike, has_rnti: bool) -> np.ndarray:
        """The verdict on a word of a block's attempt number `attempt`. The first attempt is number 0."""
        least = np.where(np.asarray(attempt) < self.early_attempts, self.early_margin, self.late_margin)
        return (measures.margin >= least) & (measures.gap <= (RNTI_GAP_LIMIT if has_rnti else GAP_LIMIT))


class Chances(NamedTuple):
    """The words that a DCI for any RNTI may hold against its CRC, which is then only 8 bits long.

    The margin cannot bound their number. The codes for two sizes of DCI are nested, so a DCI of another size lies
    near dozens of words, all far nearer than random ones. So they are counted: the best paths of the first attempt,
    and then the best path of each retry, since that is where a retry has the right word nine times in ten.
    """

    first_paths: int
    retries: int

    @classmethod
    def of(cls, list_size: int) -> "Chances":
        first_paths = min(list_size, ANY_RNTI_WORDS)
        return cls(first_paths, ANY_RNTI_WORDS - first_paths)

    def paths(self, *, retry: bool) -> int:
        """How many of an attempt's best paths may try the CRC."""
        return 1 if retry else self.first_paths

    def retry_limit(self, retries: int) -> int:
        return min(retries, self.retries)


@dataclass(frozen=True, eq=False)
class Guard:
    """The guard of one design."""

    information_bits: int  # K
    counted: np.ndarray  # the codeword's positions but for the shortened ones, which every word agrees with
    has_rnti: bool
    numbers: Numbers
    limits: Limits

    @classmethod
    def of(cls, scheme: Scheme, numbers: Numbers, list_size: int) -> "Guard":
        counted = np.setdiff1d(np.arange(scheme.code.length), scheme.shortened)
        return cls(len(scheme.code.information), counted, scheme.has_rnti, numbers, Limits.of(list_size))


class BlockGuard:
    """Judges words u `[N]` for the LLRs `[N]` of one block, whose first attempt had the best path `best`."""

    def __init__(self, guard: Guard, llrs: np.ndarray, best: np.ndarray) -> None:
        self._guard, self._llrs = guard, llrs
        self._calibration = calibrate(llrs[guard.counted], guard.information_bits, guard.numbers)
        self._best_distance = distance(llrs, polar_transform(best), guard.numbers)

    def measure(self, bits: np.ndarray) -> Measures:
        own = distance(self._llrs, polar_transform(bits), self._guard.numbers)
        return self._calibration.measure(own, self._best_distance)

    def accepts(self, bits: np.ndarray, attempt: int) -> bool:
        return bool(self._guard.limits.plausible(self.measure(bits), attempt, self._guard.has_rnti))
