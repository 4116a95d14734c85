"""`dlscl.decoding.tally.quantise_and_tally` for fixed point, in one pass over the LLRs."""

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.decoding.tally import Tally
from dlscl.kernels.compiling import inlined, kernel
from dlscl.kernels.layout import lane_type
from dlscl.kernels.vectors import flat

_COUNT_BITS = 16  # several counts share a word, which halves the sums across a vector; a frame has fewer values
_COUNT = 2**_COUNT_BITS - 1
# Adding this and cutting off the fraction rounds halves up. With 0.5 itself, the double just below it would round up.
_NEARLY_HALF = float(np.nextafter(0.5, 0))


@inlined
def _packed(first: bool, second: bool, third: bool, fourth: bool) -> int:
    return int(first) | int(second) << _COUNT_BITS | int(third) << 2 * _COUNT_BITS | int(fourth) << 3 * _COUNT_BITS


@kernel
def _quantise(
    llrs: np.ndarray,  # [frames, E] float32 or float64
    scale: float,
    limit: float,  # in real units
    steps_per_unit: float,
    quantised: np.ndarray,  # out [frames, E]
    counts: np.ndarray,  # out: the fields of `Tally`
) -> None:
    frames, size = llrs.shape
    for frame in range(frames):
        values, out = flat(llrs[frame]), flat(quantised[frame])
        losses = signs = 0
        for index in range(size):  # with no branch, so that LLVM makes vectors of it
            value = np.float64(values[index])
            scaled = value * scale
            saturates = abs(scaled) > limit
            steps = min(limit, abs(scaled)) * steps_per_unit
            whole = np.int32(np.copysign(steps + _NEARLY_HALF, scaled))
            out[index] = whole
            is_soft = (value != 0) & (abs(value) < np.inf)
            losses += -np.int64(is_soft) & _packed(True, saturates, whole == 0, False)
            signs += _packed(value < 0, value > 0, value == 1, value != value)
        negative, positive = signs & _COUNT, signs >> _COUNT_BITS & _COUNT
        counts[0] += losses & _COUNT
        counts[1] += losses >> _COUNT_BITS & _COUNT
        counts[2] += losses >> 2 * _COUNT_BITS
        counts[3] += negative
        counts[4] += positive
        counts[5] += negative == 0 and 0 < positive == signs >> 2 * _COUNT_BITS & _COUNT
        counts[6] += signs >> 3 * _COUNT_BITS


def quantise_and_tally(llrs: np.ndarray, scale: float, numbers: FixedPoint) -> tuple[np.ndarray, Tally]:
    """The input LLRs come in the kernels' own type, which is narrower than the reference's."""
    llrs = np.ascontiguousarray(llrs, np.float32 if llrs.dtype == np.float32 else np.float64)
    quantised, counts = np.empty(llrs.shape, lane_type(numbers)), np.zeros(len(Tally._fields), np.int64)
    _quantise(llrs, scale, numbers.input_limit / numbers.input_scale, float(numbers.input_scale), quantised, counts)
    return quantised, Tally(*counts.tolist())
