"""What a design's channel width loses of the true LLRs that a simulation draws."""

import warnings
from collections.abc import Sequence

from scipy.special import ndtr

from dlscl.channel import noise_sigma
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.errors import DlsclWarning
from dlscl.scaling import mean_repeats, rounding_loss, warn_of_losses

# A true LLR of this size is wrong once in 1,800 times, so clipping there costs next to nothing, however often it
# happens. At their working points, the 5G codes of high rate clip most of their LLRs at 7.75.
HARMLESS_CLIP = 7.5
# With this share at zero, a step is as large as the noise's deviation, and rounding costs 0.4 dB.
HARMFUL_ZEROS = 0.4


def _share_within(design: Design, ebn0_db: float, size: float, repeats: float = 1) -> float:
    """The share of true LLRs, or of sums of `repeats` of them, within ±`size`. Both are Gaussian."""
    mean = 2 * repeats / noise_sigma(ebn0_db, design.rate) ** 2
    deviation = (2 * mean) ** 0.5
    return float(ndtr((size - mean) / deviation) - ndtr((-size - mean) / deviation))


def lost_shares(design: Design, ebn0_db: float) -> tuple[float, float]:
    """The shares of the input LLRs that saturate, and that round to zero."""
    numbers = design.numbers
    if not isinstance(numbers, FixedPoint):
        return 0.0, 0.0
    limit, half_step = numbers.input_limit / numbers.input_scale, 0.5 / numbers.input_scale
    return 1 - _share_within(design, ebn0_db, limit), _share_within(design, ebn0_db, half_step)


def warn_of_channel_losses(design: Design, ebn0_db: Sequence[float], *, where: str = "") -> None:
    """Gives the warnings of `decode` about saturation and rounding, each for the Eb/N0 at which it is worst."""
    lowest, highest, numbers = min(ebn0_db), max(ebn0_db), design.numbers
    if numbers.channel_limit / numbers.scale < HARMLESS_CLIP:
        warn_of_losses(design, lost_shares(design, highest)[0], 0.0, where=f"{where}at {highest:.3g} dB, ")
    vanished = lost_shares(design, lowest)[1]
    sums = _share_within(design, lowest, 0.5 / numbers.scale, mean_repeats(design)) if numbers.input_shift else 0.0
    if max(vanished, sums) > HARMFUL_ZEROS:
        loss, remedy = rounding_loss(design, max(vanished, sums), of_sums=sums > vanished)
        warnings.warn(f"{where}at {lowest:.3g} dB, {loss}: {remedy}", DlsclWarning, stacklevel=3)
