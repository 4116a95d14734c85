"""`scale="auto"`: each frame's LLRs, at any gain, brought to the range that the decoder works best in.

The decoder's integers span about 30 steps, and a faded frame spans far more. So a gain alone is not enough: what is
too large to be signal is cut down first, and what is too small to survive rounding is lifted afterwards. Every
decision rests on three quantiles of the frame's magnitudes and their clipped mean, all of which a histogram gives.
docs/scaling.md states the rule, and measures it.
"""

from typing import NamedTuple

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design

# True LLRs at a code's working point, clipped at SURE, have a mean of about MEAN_AT_NO_RATE + MEAN_PER_RATE · K/E.
SURE, MEAN_AT_NO_RATE, MEAN_PER_RATE, MOST_MEAN = 6.0, 0.3, 5.6, 5.8
# The ranges that those figures were fitted with. Narrower words get smaller values.
FITTED_CHANNEL_LIMIT, FITTED_LLR_LIMIT = 7.75, 15.5
LEAST_STEPS = 3  # with a smaller mean, rounding costs more than saturating the decoder's sums does
GAUSSIAN_QUARTILE, MOST_BOOST = 0.35, 1.7  # the lower quartile of a weak signal in Gaussian noise, over its mean
MARKER, REPEATED_MARKER = 1024, 32  # so many medians mark a known bit: any value, or the greatest if it recurs
BURST_WEIGHT, LEAST_FENCE = 0.5, 1.25  # in medians, and in upper quantiles
CLEAN_SPREAD = 1.35  # the median over the lower quartile, when true LLRs in Gaussian noise have a mean of 14
SPREAD_DOUBT = 4  # over the number of LLRs: a short frame often looks cleaner than it is


def mean_repeats(design: Design) -> float:
    """How many input LLRs a position of the codeword sums, if it has any."""
    return max(design.scheme.coded_bits / (design.scheme.segments * design.polar.length), 1)


class _Ranked(NamedTuple):
    """Each frame's soft magnitudes in ascending order: those that are neither zero nor the mark of a known bit."""

    values: np.ndarray  # [frames, E], of which the first `counts` are meant
    counts: np.ndarray  # [frames, 1], at least 1

    def at(self, ranks: np.ndarray) -> np.ndarray:
        return np.take_along_axis(self.values, ranks.astype(np.intp), axis=1)


def control_gain(design: Design, llrs: np.ndarray) -> np.ndarray:
    """Real LLRs `[frames, E]` at any gain, to real LLRs for the quantiser. No frame affects another."""
    information_bits = design.scheme.segments * len(design.polar.information)
    with np.errstate(over="ignore", under="ignore"):
        sizes, is_known, ranked = _in_medians(abs(llrs.astype(np.float64)))
        counts = ranked.counts
        quartile, median = ranked.at(counts // 4), ranked.at(counts // 2)
        upper = ranked.at(counts - 1 - np.minimum(counts // 8, 2 * information_bits))

        # Coarse integers have equal quantiles however noisy they are, so the limits below leave them some steps.
        least_limit = median + 2 * _input_step(ranked)
        # A few values far above the tail of the others are interference. They are as often wrong as right.
        fence = np.maximum(upper * np.maximum(upper / median, LEAST_FENCE), least_limit)
        # With few weak LLRs the SNR is high, where true LLRs saturate and no part of a burst outweighs the signal.
        spread = median / quartile + SPREAD_DOUBT / counts
        ceiling = np.maximum(median * (spread / CLEAN_SPREAD) ** 4, least_limit)
        sizes = np.where(sizes > fence, BURST_WEIGHT * median, np.minimum(sizes, ceiling))

        rates = np.minimum(information_bits / counts, 1)
        mean, sure = _wanted_mean(design, rates)
        gain = _gain_for(ranked._replace(values=np.minimum(ranked.values, np.minimum(fence, ceiling))), mean, sure)
        # Fading and QAM spread the magnitudes, and errors come from the weak ones, which then need finer steps.
        gain *= np.clip((GAUSSIAN_QUARTILE * mean / gain / quartile) ** 0.25, 1, MOST_BOOST)

        # At a high SNR even the weakest LLR has the right sign. No more may vanish than the code easily fills in.
        may_vanish = sizes < np.minimum(ranked.at(counts * (1 - rates) / 4), BURST_WEIGHT * median)
        sizes = np.maximum(gain * sizes, np.where(may_vanish | (llrs == 0), 0, _least_size(design)))
    return np.copysign(np.where(is_known, np.inf, sizes), llrs)


def _in_medians(sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, _Ranked]:
    """Magnitudes over their frame's median, so that no gain overflows later; which mark known bits; and the others."""
    is_soft = (sizes > 0) & (sizes < np.inf)
    ranked = _Ranked(np.sort(np.where(is_soft, sizes, np.inf), axis=1), is_soft.sum(axis=1, keepdims=True))
    median = np.where(ranked.counts > 0, ranked.at(ranked.counts // 2), 1)
    sizes, values = sizes / median, np.maximum(ranked.values / median, np.finfo(np.float32).tiny)

    ranked = ranked._replace(values=values)
    greatest, second = (ranked.at(np.maximum(ranked.counts - back, 0)) for back in (1, 2))
    marker = np.where((greatest == second) & (greatest >= REPEATED_MARKER), np.minimum(greatest, MARKER), MARKER)
    is_meant = values < marker
    counts = np.maximum(is_meant.sum(axis=1, keepdims=True), 1)
    return sizes, sizes >= marker, _Ranked(np.where(is_meant, values, 1), counts)


def _input_step(ranked: _Ranked) -> np.ndarray:
    """The least difference between two magnitudes, or the least magnitude: an integer's last bit."""
    steps = np.diff(ranked.values, axis=1, prepend=0)
    is_meant = (steps > 0) & (np.arange(steps.shape[1]) < ranked.counts)
    return np.asarray(steps.min(axis=1, where=is_meant, initial=1, keepdims=True))


def _wanted_mean(design: Design, rates: np.ndarray) -> tuple[np.ndarray, float]:
    """The mean that the magnitudes are to have once clipped, and where they are clipped, in real units.

    That is the mean of true LLRs at the code's working point, where the widths suit them and learned tables are
    trained. With extra input bits it is meant for the sums of the repeats, which grow as the root of their number.
    """
    numbers, repeats = design.numbers, mean_repeats(design)
    summed = repeats if numbers.input_shift else 1
    mean = np.minimum(MEAN_AT_NO_RATE + MEAN_PER_RATE * rates * summed, MOST_MEAN) / summed**0.5
    if not isinstance(numbers, FixedPoint):
        return mean, SURE
    room = min(numbers.channel_limit / FITTED_CHANNEL_LIMIT, numbers.llr_limit / FITTED_LLR_LIMIT) / numbers.scale
    factor = min(max(2 / numbers.scale, 1), room)  # coarser steps than a half call for larger values
    # The least mean yields where the decoder's sums, or those of the repeats, would saturate.
    steps = min(LEAST_STEPS, (numbers.llr_limit + 1) / 14, (2 * LEAST_STEPS << numbers.input_shift) / repeats**0.5)
    return np.maximum(factor * mean, min(steps / numbers.input_scale, factor * SURE / 2)), factor * SURE


def _gain_for(ranked: _Ranked, mean: np.ndarray, sure: float) -> np.ndarray:
    """The gain `[frames, 1]` at which the magnitudes, clipped at `sure`, have that `mean`.

    Suppose that all but the k smallest are clipped, and solve for the gain. A wrong k overstates the clipped mean,
    and so gives too small a gain: the greatest of them is the answer.
    """
    clipped = ranked.counts - np.arange(1, ranked.values.shape[1] + 1)
    gains = (ranked.counts * mean - sure * clipped) / ranked.values.cumsum(axis=1)
    return np.asarray(gains.max(axis=1, where=clipped >= 0, initial=0, keepdims=True))


def _least_size(design: Design) -> float:
    """The smallest input LLR that is not rounded to zero, by the quantiser or with its repeats in rate recovery."""
    numbers = design.numbers
    if not isinstance(numbers, FixedPoint):
        return 0.0
    return max(round(2**numbers.input_shift / 2 / mean_repeats(design)), 1) / numbers.input_scale
