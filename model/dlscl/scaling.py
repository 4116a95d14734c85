"""From a receiver's LLRs, at any scale, to the decoder's input LLRs."""

import math
import warnings
from collections.abc import Callable
from numbers import Real
from typing import Literal

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.decoding.tally import Tally, looks_like_bits, quantise_and_tally
from dlscl.design.description import Design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.gain_control import control_gain, mean_repeats

Scale = float | Literal["auto"]
_SUMMED_FRAMES = 16  # of each chunk, so many show what rounding the sums loses


def rounding_loss(design: Design, share: float, *, of_sums: bool = False) -> tuple[str, str]:
    """In words, that a `share` of the input LLRs or of their sums rounds to zero, and the widths that would help."""
    numbers = design.numbers
    half_step = 0.5 / (numbers.scale if of_sums else numbers.input_scale) if isinstance(numbers, FixedPoint) else 0
    stage = " after rate recovery" if of_sums else ""
    finer_input = "arithmetic.input_bits or " if mean_repeats(design) > 1 and not of_sums else ""
    loss = f"{share:.0%} of the LLRs{stage} lie within ±{half_step:g} and round to zero"
    return loss, f"raise {finer_input}arithmetic.fraction_bits"


def warn_of_losses(
    design: Design,
    saturated: float,
    vanished: float,
    vanished_sums: float = 0.0,
    *,
    scale: Scale | None = None,
    where: str = "",
) -> None:
    """Warns if over half of the LLRs saturate, or round to zero. The first three numbers are those shares.

    `scale` is the user's, or None where true LLRs are drawn and only the widths can change. `where` leads the message.
    """
    numbers = design.numbers
    if saturated > 0.5:
        loss = f"{saturated:.0%} of the LLRs saturate at ±{numbers.input_limit / numbers.input_scale:g}"
        wanted, widths = "smaller", "lower arithmetic.fraction_bits, or raise arithmetic.channel_bits"
    elif max(vanished, vanished_sums) > 0.5:
        loss, widths = rounding_loss(design, max(vanished, vanished_sums), of_sums=vanished_sums > vanished)
        wanted = "larger"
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

    def __init__(
        self, design: Design, scale: Scale = 1.0, *, opposite_sign: bool = False, compiled: bool = False
    ) -> None:
        """If `compiled`, a kernel does the work, and gives the same values in a narrower type."""
        if not (scale == "auto" if isinstance(scale, str) else isinstance(scale, Real) and 0 < scale < math.inf):
            raise DlsclError(f'the scale must be a positive number or "auto", not {scale!r}')
        self._numbers, self._scale, self._sign = design.numbers, scale, -1.0 if opposite_sign else 1.0
        self._design, self._tally = design, Tally()
        self._sums = self._vanished_sums = self._frames = 0
        self._warned = False
        self._quantise: Callable[..., tuple[np.ndarray, Tally]] = quantise_and_tally
        # The kernel counts a frame's values in 16 bits.
        if compiled and isinstance(design.numbers, FixedPoint) and design.scheme.coded_bits < 2**16:
            from dlscl.kernels import quantising

            self._quantise = quantising.quantise_and_tally

    def __call__(self, llrs: np.ndarray) -> np.ndarray:
        """Real LLRs `[frames, E]` to input LLRs.

        It warns as soon as the values so far look wrong, and only once: a caller may not ask for every chunk.
        """
        if self._scale == "auto":
            quantised, tally = self._quantise(control_gain(self._design, llrs), self._sign, self._numbers)
            # At a high rate it saturates most LLRs on purpose.
            tally = tally._replace(saturated=0, like_bits=int((looks_like_bits(llrs) & llrs.any(axis=1)).sum()))
        else:
            quantised, tally = self._quantise(llrs, self._sign * float(self._scale), self._numbers)
        if tally.nan:
            frame, column = np.argwhere(np.isnan(llrs))[0]
            raise DlsclError(f"the value at [{self._frames + frame}, {column}] is NaN")
        self._tally = self._tally.plus(tally)
        if self._numbers.input_shift and not self._warned:
            self._count_sums(quantised[:_SUMMED_FRAMES].astype(self._numbers.dtype))
        if self._tally.soft and not self._warned:
            self._warned = self._warn(llrs)
        self._frames += len(llrs)
        return quantised

    def _count_sums(self, quantised: np.ndarray) -> None:
        """An LLR can survive the fine steps of the input, and still vanish when its sum goes to the channel's."""
        scheme, numbers = self._design.scheme, self._numbers
        heard = scheme.recover(abs(quantised), 1) > 0
        heard[..., scheme.shortened] = False
        sums = scheme.recover(quantised, numbers.channel_limit, numbers.input_shift)[heard]
        self._sums += len(sums)
        self._vanished_sums += len(sums) - int(np.count_nonzero(sums))

    def _warn(self, llrs: np.ndarray) -> bool:
        tally = self._tally
        if tally.like_bits:
            like_bits = looks_like_bits(llrs)
            which = "" if like_bits.all() else f" of frame {self._frames + np.argmax(like_bits & llrs.any(axis=1)) + 1}"
            message = (
                f"every value{which} is 0 or 1, like bits; an LLR is positive for a 0 and negative for a 1. "
                "--hard reads a file of code bits"
            )
        elif not tally.negative:
            message = f"no value is negative, as if only zeros had been sent. {_why_unsigned(llrs.astype(np.float64))}"
        elif not tally.positive:
            message = "no value is positive. Log-probabilities are no LLRs: take log P(0) - log P(1)"
        else:
            shares = tally.saturated / tally.soft, tally.vanished / tally.soft, self._vanished_sums / max(self._sums, 1)
            warn_of_losses(self._design, *shares, scale=self._scale)
            return max(shares) > 0.5
        warnings.warn(message, DlsclWarning, stacklevel=4)
        return True
