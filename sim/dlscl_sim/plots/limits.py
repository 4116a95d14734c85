"""The least frame error rate that a code of a given size can have, by the normal approximation."""

import math

import numpy as np
from scipy.special import ndtr, xlogy

from dlscl.channel import CROSSOVER, EBN0, Axis, noise_sigma

_NOISE = np.linspace(-12, 12, 961)  # in deviations; on a Gaussian weight, an even grid integrates very exactly


def normal_approximation(coded_bits: int, payload_bits: int, values: np.ndarray, axis: Axis = EBN0) -> np.ndarray:
    """The FER at `values` of Eb/N0 on the binary-input AWGN channel, or of the probability of a BSC or a BEC.

    It solves k = nC − √(nV)·Q⁻¹(FER) + ½·log₂ n for the channel's capacity C and dispersion V (Polyanskiy, Poor and
    Verdú). The erasure channel lacks the last term. It is an estimate, not a bound.
    """
    if axis == EBN0:
        capacity, dispersion = np.array([_awgn(noise_sigma(value, payload_bits / coded_bits)) for value in values]).T
    elif axis == CROSSOVER:
        capacity = 1 + (xlogy(values, values) + xlogy(1 - values, 1 - values)) / math.log(2)
        dispersion = values * (1 - values) * np.log2((1 - values) / values) ** 2
    else:
        capacity, dispersion = 1 - values, values * (1 - values)
    spare = coded_bits * capacity - payload_bits + (math.log2(coded_bits) / 2 if axis in (EBN0, CROSSOVER) else 0)
    return np.asarray(ndtr(-spare / np.sqrt(np.maximum(coded_bits * dispersion, 1e-300))))


def _awgn(sigma: float) -> tuple[float, float]:
    """The mean and the variance of the information that one received value holds, in bits."""
    weights = np.exp(-(_NOISE**2) / 2)
    information = 1 - np.logaddexp(0, -2 * (1 + sigma * _NOISE) / sigma**2) / math.log(2)
    mean = np.average(information, weights=weights)
    return float(mean), float(np.average((information - mean) ** 2, weights=weights))
