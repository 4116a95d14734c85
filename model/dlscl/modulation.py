"""BPSK, and the Gray-mapped QPSK and QAM of TS 38.211 clause 5.1, with exact LLRs.

A square constellation is two independent axes: the even bits of a symbol pick its real level, the odd ones its
imaginary level. So all the work is on real numbers.
"""

from functools import cache

import numpy as np

# For each name: the axes of a symbol, and the bits on an axis.
MODULATIONS = {"bpsk": (1, 1), "qpsk": (2, 1), "16qam": (2, 2), "64qam": (2, 3), "256qam": (2, 4)}
FROM_SYMBOLS = (  # for whoever gives symbols in place of LLRs
    "Equalised QPSK symbols y give two LLRs each, the real part and then the imaginary one: "
    "np.stack([y.real, y.imag], -1).reshape(-1, E), or in MATLAB reshape([real(y(:)) imag(y(:))].', E, []).'. "
    'Descramble them, and decode with --scale auto (scale="auto"). QAM needs a demapper'
)
_LEAST_LIKELIHOOD = 1e-300  # keeps the logarithm finite, and so limits an LLR to about ±690


@cache
def levels(modulation: str) -> np.ndarray:
    """The level on an axis for each word of its bits, the first bit highest. A symbol's mean energy is 1."""
    axes, bits = MODULATIONS[modulation]
    result = np.zeros(2**bits)
    for place in range(bits):  # from the last bit, which is the finest
        result = (1 - 2 * (np.arange(2**bits) >> place & 1)) * (2**place - result)
    return result / np.sqrt(axes * np.mean(result**2))


def modulate(bits: np.ndarray, modulation: str) -> np.ndarray:
    """Bits `[..., symbols × bits of a symbol]` to levels `[..., symbols, axes]`."""
    axes, each = MODULATIONS[modulation]
    grouped = bits.reshape(*bits.shape[:-1], bits.shape[-1] // (axes * each), each, axes)
    return levels(modulation)[sum(grouped[..., place, :] << each - 1 - place for place in range(each))]


def demodulate(received: np.ndarray, gains: np.ndarray | float, variance: float, modulation: str) -> np.ndarray:
    """The LLRs, in the order of the bits, of `received` `[..., symbols, axes]` = gain × level + Gaussian noise."""
    (axes, each), points = MODULATIONS[modulation], levels(modulation)
    shape = (*received.shape[:-2], received.shape[-2] * axes * each)
    if each == 1:
        return (2 * points[0] / variance * gains * received).reshape(shape)
    distances = np.stack([(received - gains * point) ** 2 for point in points])
    likelihoods = np.exp((distances.min(axis=0) - distances) / (2 * variance))
    llrs = np.empty((*received.shape[:-1], each, axes))
    for place in range(each):
        by_bit = likelihoods.reshape(2**place, 2, 2 ** (each - 1 - place), *received.shape).sum(axis=(0, 2))
        zero, one = np.log(by_bit + _LEAST_LIKELIHOOD)
        llrs[..., place, :] = zero - one
    return llrs.reshape(shape)
