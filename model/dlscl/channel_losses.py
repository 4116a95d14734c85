"""What a design's channel width loses of the true LLRs that a simulation draws."""

import warnings
from collections.abc import Sequence

from scipy.special import ndtr

from dlscl.channel import noise_sigma
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.errors import DlsclWarning
from dlscl.scaling import warn_of_losses

# A true LLR of this size is wrong once in 1,800 times, so clipping there costs next to nothing, however often it
# happens. At their working points, the 5G codes of high rate clip most of their LLRs at 7.75.
HARMLESS_CLIP = 7.5
# With this share at zero, a step is as large as the noise's deviation, and rounding costs 0.4 dB.
HARMFUL_ZEROS = 0.4


def lost_shares(design: Design, ebn0_db: float) -> tuple[float, float]:
    """The shares of the LLRs that saturate, and that round to zero. They are exact, since an LLR is Gaussian."""
    numbers, sigma = design.numbers, noise_sigma(ebn0_db, design.rate)
    if not isinstance(numbers, FixedPoint):
        return 0.0, 0.0
    mean, deviation = 2 / sigma**2, 2 / sigma

    def within(steps: float) -> float:
        size = steps / numbers.scale
        return float(ndtr((size - mean) / deviation) - ndtr((-size - mean) / deviation))

    return 1 - within(numbers.channel_limit), within(0.5)


def warn_of_channel_losses(design: Design, ebn0_db: Sequence[float], *, where: str = "") -> None:
    """Gives the warnings of `decode` about saturation and rounding, each for the Eb/N0 at which it is worst."""
    lowest, highest, numbers = min(ebn0_db), max(ebn0_db), design.numbers
    if numbers.channel_limit / numbers.scale < HARMLESS_CLIP:
        warn_of_losses(design, lost_shares(design, highest)[0], 0.0, where=f"{where}at {highest:.3g} dB, ")
    if (vanished := lost_shares(design, lowest)[1]) > HARMFUL_ZEROS:
        warnings.warn(
            f"{where}at {lowest:.3g} dB, {vanished:.0%} of the LLRs lie within ±{0.5 / numbers.scale:g} and round to "
            "zero: raise arithmetic.fraction_bits",
            DlsclWarning,
            stacklevel=3,
        )
