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
        self._only_bits = True

    def __call__(self, llrs: np.ndarray) -> np.ndarray:
        """Real LLRs `[frames, E]`, free of NaN, to channel LLRs."""
        soft = np.isfinite(llrs) & (llrs != 0)
        scale = self._frame_scales(llrs, soft) if self._scale == "auto" else self._scale
        with np.errstate(over="ignore"):
            scaled = llrs * (self._sign * scale)
        quantised = self._numbers.quantise(scaled)
        self._soft += int(np.count_nonzero(soft))
        self._saturated += int(np.count_nonzero(soft & (abs(scaled) > self._limit)))
        self._vanished += int(np.count_nonzero(soft & (quantised == 0)))
        self._only_bits = self._only_bits and bool(((llrs == 0) | (llrs == 1)).all())
        return quantised

    def warn(self) -> None:
        """Warns if the values so far were mostly lost, or are no LLRs at all."""
        if self._soft and self._only_bits:
            message = "every value is 0 or 1, like bits; an LLR is positive for a 0 and negative for a 1"
            warnings.warn(message, DlsclWarning, stacklevel=3)
        elif self._soft:
            warn_of_losses(self._design, self._saturated / self._soft, self._vanished / self._soft, scale=self._scale)

    def _frame_scales(self, llrs: np.ndarray, soft: np.ndarray) -> np.ndarray:
        """`[frames, 1]`. The median ignores the huge values that mark known bits, and no frame affects another."""
        magnitudes = np.sort(np.where(soft, abs(llrs), np.inf), axis=1)
        medians = np.take_along_axis(magnitudes, soft.sum(axis=1, keepdims=True) // 2, axis=1)
        return self._target / np.where(np.isfinite(medians), np.maximum(medians, 1e-300), self._target)
