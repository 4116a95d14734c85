"""From a receiver's LLRs, at any scale, to the decoder's channel LLRs."""

import math
import warnings
from numbers import Real
from typing import Literal

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.errors import DlsclError, DlsclWarning

Scale = float | Literal["auto"]


def _automatic_median(design: Design) -> float:
    """The median |LLR| that automatic scaling gives a frame, in real units.

    The lower the rate, the more the decoder's sums outgrow its input. The line is fitted to the scales with the fewest
    errors at rates from 0.01 to 0.86, with 7-bit inner LLRs in steps of 1/2. It is also near the size of true LLRs
    at a code's working point, which is what a β is trained on.
    """
    numbers, scheme = design.numbers, design.scheme
    median = 0.4 + 8 * scheme.segments * len(design.polar.information) / scheme.coded_bits
    # Coarser steps call for larger values, and a narrower word for smaller ones.
    coarseness = max(2 / numbers.scale, 1) if isinstance(numbers, FixedPoint) else 1
    room = numbers.llr_limit / numbers.scale / 31.5
    return min(median * min(coarseness, room), numbers.channel_limit / numbers.scale / 2)


def warn_of_losses(
    design: Design, saturated: float, vanished: float, *, scale: Scale | None = None, where: str = ""
) -> None:
    """Warns if over half of the LLRs saturate, or round to zero. `saturated` and `vanished` are those shares.

    `scale` is the user's, or None where true LLRs are drawn and only the widths can change. `where` leads the message.
    """
    numbers = design.numbers
    if saturated > 0.5:
        loss = f"{saturated:.0%} of the LLRs saturate at ±{numbers.channel_limit / numbers.scale:g}"
        wanted, widths = "smaller", "lower arithmetic.fraction_bits, or raise arithmetic.channel_bits"
    elif vanished > 0.5:
        half_step = 0.5 / numbers.scale if isinstance(numbers, FixedPoint) else 0
        loss = f"{vanished:.0%} of the LLRs lie within ±{half_step:g} and round to zero"
        wanted, widths = "larger", "raise arithmetic.fraction_bits"
    else:
        return
    rescale = f'set the scale (--scale) to "auto" or to a {wanted} number'
    remedy = widths if scale is None else "use more bits" if scale == "auto" else rescale
    warnings.warn(f"{where}{loss}: {remedy}", DlsclWarning, stacklevel=4)


def _why_unsigned(llrs: np.ndarray) -> str:
    """The likely cause of values of which none is negative."""
    values = llrs[np.isfinite(llrs)]
    if values.max(initial=0) <= 1:
        return "Probabilities are no LLRs: take log P(0)/P(1)"
    if (values % 1).any():
        return "If they are magnitudes, likelihood ratios or have an offset, turn them into log P(0)/P(1)"
    if all(set(f"{value:.0f}") <= set("01") for value in values[:64]):
        return "They look like binary words: read the file with --format readmemb and --width BITS"
    width = int(values.max()).bit_length()
    return (
        f"They look like signed words saved as unsigned: read the file with --width {width} for two's complement, "
        "and add --offset-binary if zero is the middle of the range"
    )


class Quantiser:
    """Scales and quantises one chunk after another, and keeps count of what the word width loses."""

    def __init__(self, design: Design, scale: Scale = 1.0, *, opposite_sign: bool = False) -> None:
        if not (scale == "auto" if isinstance(scale, str) else isinstance(scale, Real) and 0 < scale < math.inf):
            raise DlsclError(f'the scale must be a positive number or "auto", not {scale!r}')
        self._numbers, self._scale, self._sign = design.numbers, scale, -1.0 if opposite_sign else 1.0
        self._design = design
        self._limit = design.numbers.channel_limit / design.numbers.scale
        self._target = _automatic_median(design)
        self._soft = self._saturated = self._vanished = 0
        self._frames, self._lowest, self._highest, self._warned = 0, 0.0, 0.0, False

    def __call__(self, llrs: np.ndarray) -> np.ndarray:
        """Real LLRs `[frames, E]`, free of NaN, to channel LLRs.

        It warns as soon as the values so far look wrong, and only once: a caller may not ask for every chunk.
        """
        soft = np.isfinite(llrs) & (llrs != 0)
        scale = self._frame_scales(llrs, soft) if self._scale == "auto" else self._scale
        with np.errstate(over="ignore"):
            scaled = llrs * (self._sign * scale)
        quantised = self._numbers.quantise(scaled)
        self._soft += int(np.count_nonzero(soft))
        self._saturated += int(np.count_nonzero(soft & (abs(scaled) > self._limit)))
        self._vanished += int(np.count_nonzero(soft & (quantised == 0)))
        self._lowest, self._highest = llrs.min(initial=self._lowest), llrs.max(initial=self._highest)
        if self._soft and not self._warned:
            self._warned = self._warn(llrs)
        self._frames += len(llrs)
        return quantised

    def _warn(self, llrs: np.ndarray) -> bool:
        like_bits = ((llrs == 0) | (llrs == 1)).all(axis=1)
        if len(suspects := np.flatnonzero(like_bits & llrs.any(axis=1))):
            which = "" if like_bits.all() else f" of frame {self._frames + suspects[0] + 1}"
            message = (
                f"every value{which} is 0 or 1, like bits; an LLR is positive for a 0 and negative for a 1. "
                "--hard reads a file of code bits"
            )
        elif self._lowest == 0:
            message = f"no value is negative, as if only zeros had been sent. {_why_unsigned(llrs)}"
        elif self._highest == 0:
            message = "no value is positive. Log-probabilities are no LLRs: take log P(0) - log P(1)"
        else:
            shares = self._saturated / self._soft, self._vanished / self._soft
            warn_of_losses(self._design, *shares, scale=self._scale)
            return max(shares) > 0.5
        warnings.warn(message, DlsclWarning, stacklevel=4)
        return True

    def _frame_scales(self, llrs: np.ndarray, soft: np.ndarray) -> np.ndarray:
        """`[frames, 1]`. The median ignores the huge values that mark known bits, and no frame affects another."""
        magnitudes = np.sort(np.where(soft, abs(llrs), np.inf), axis=1)
        medians = np.take_along_axis(magnitudes, soft.sum(axis=1, keepdims=True) // 2, axis=1)
        return self._target / np.where(np.isfinite(medians), np.maximum(medians, 1e-300), self._target)
