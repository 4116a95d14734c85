"""What a design's channel width loses of the true LLRs that a simulation draws."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from dlscl.channel import EBN0, noise_sigma
from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.gain_control import mean_repeats
from dlscl.link import PLAIN, Link
from dlscl.scaling import rounding_loss, warn_of_losses

# A true LLR of this size is wrong once in 1,800 times, so clipping there costs next to nothing, however often it
# happens. At their working points, the 5G codes of high rate clip most of their LLRs at 7.75.
HARMLESS_CLIP = 7.5
# With this share at zero, a step is as large as the noise's deviation, and rounding costs 0.4 dB.
HARMFUL_ZEROS = 0.4
_PILOT_FRAMES = 64


def pilot(design: Design, link: Link, ebn0_db: float) -> tuple[np.ndarray, np.ndarray]:
    """A few codewords and their real LLRs, always the same."""
    rng = np.random.default_rng(0)
    codewords = design.scheme.encode(rng.integers(0, 2, (_PILOT_FRAMES, design.scheme.payload_bits), np.uint8))
    return codewords, link.llrs(codewords, ebn0_db, design.rate, rng)


def check_sign(design: Design, link: Link, ebn0_db: float) -> None:
    """Refuses a channel function whose LLRs point away from the bits sent, which would look like a poor decoder."""
    if not callable(link.channel):
        return
    codewords, llrs = pilot(design, link, ebn0_db)
    votes = np.sign(llrs) * (1 - 2.0 * codewords)
    if votes.sum() < -5 * np.sqrt(np.count_nonzero(votes)):  # chance alone stays within five deviations
        raise DlsclError("the channel's LLRs have the opposite sign: an LLR here is log P(0)/P(1), positive for a 0")
    if llrs.any() and not (llrs < 0).any():
        raise DlsclError("the channel returned no negative value: it must return LLRs, not bits or probabilities")


def _share_within(design: Design, ebn0_db: float, size: float, link: Link, repeats: float = 1) -> float:
    """The share of true LLRs, or of sums of `repeats` of them, within ±`size`. On BPSK over AWGN both are Gaussian."""
    if not link.is_plain:
        llrs = pilot(design, link, ebn0_db)[1]
        soft = llrs[np.isfinite(llrs) & (llrs != 0)]
        # Weak LLRs are mostly noise, so their sum grows as the root of their number.
        return float(np.mean(abs(soft) * repeats**0.5 <= size)) if len(soft) else float(size > 1)
    mean = 2 * repeats / noise_sigma(ebn0_db, design.rate) ** 2
    deviation = (2 * mean) ** 0.5
    return float(ndtr((size - mean) / deviation) - ndtr((-size - mean) / deviation))


def lost_shares(design: Design, ebn0_db: float, link: Link = PLAIN) -> tuple[float, float]:
    """The shares of the input LLRs that saturate, and that round to zero."""
    numbers = design.numbers
    if not isinstance(numbers, FixedPoint):
        return 0.0, 0.0
    limit, half_step = numbers.input_limit / numbers.input_scale, 0.5 / numbers.input_scale
    return 1 - _share_within(design, ebn0_db, limit, link), _share_within(design, ebn0_db, half_step, link)


def warn_of_channel_losses(design: Design, ebn0_db: Sequence[float], link: Link = PLAIN, *, where: str = "") -> bool:
    """Gives the warnings of `decode` about saturation and rounding, each at its worst Eb/N0. True if it gave one."""
    lowest, highest, numbers = min(ebn0_db), max(ebn0_db), design.numbers
    if link.axis != EBN0:
        # All LLRs that are not zero have one size, and min-sum decodes them alike at any size but zero.
        is_lost = lost_shares(design, highest, link)[1] > 0
        if is_lost:
            loss, remedy = rounding_loss(design, 1.0)
            warnings.warn(f"{where}at {link.axis.at(highest)}, {loss}: {remedy}", DlsclWarning, stacklevel=3)
        return is_lost
    saturated = lost_shares(design, highest, link)[0] if numbers.channel_limit / numbers.scale < HARMLESS_CLIP else 0.0
    warn_of_losses(design, saturated, 0.0, where=f"{where}at {highest:.3g} dB, ")
    vanished = lost_shares(design, lowest, link)[1]
    sums = 0.0
    if numbers.input_shift:
        sums = _share_within(design, lowest, 0.5 / numbers.scale, link, mean_repeats(design))
    if max(vanished, sums) > HARMFUL_ZEROS:
        loss, remedy = rounding_loss(design, max(vanished, sums), of_sums=sums > vanished)
        warnings.warn(f"{where}at {lowest:.3g} dB, {loss}: {remedy}", DlsclWarning, stacklevel=3)
    return saturated > 0.5 or max(vanished, sums) > HARMFUL_ZEROS
