"""The two number systems, and the f and g of the paper's equation 1."""

from dataclasses import dataclass

import numpy as np


class _Numbers:
    """LLRs and path metrics that saturate."""

    dtype: type
    scale: int  # steps per real LLR unit
    input_shift: int  # the fraction bits that an input LLR has beyond those of a channel LLR
    input_scale: int  # an input LLR's steps per real unit
    input_limit: float
    channel_limit: float
    llr_limit: float
    metric_limit: float

    def f(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b))

    def g(self, a: np.ndarray, b: np.ndarray, bits: np.ndarray) -> np.ndarray:
        total = np.where(bits, b - a, b + a)
        return np.minimum(np.maximum(total, -self.llr_limit), self.llr_limit)

    def charge(self, metrics: np.ndarray, penalties: np.ndarray) -> np.ndarray:
        return np.minimum(metrics + penalties, self.metric_limit)


@dataclass
class FixedPoint(_Numbers):
    """Integers. LLRs saturate symmetrically, so the most negative value of a width never occurs."""

    channel_bits: int
    fraction_bits: int
    llr_bits: int
    metric_bits: int
    input_shift: int = 0

    def __post_init__(self) -> None:
        self.dtype = np.int32
        self.scale = 2**self.fraction_bits
        self.input_bits = self.channel_bits + self.input_shift
        self.input_scale = self.scale << self.input_shift
        self.input_limit = 2 ** (self.input_bits - 1) - 1
        self.channel_limit = 2 ** (self.channel_bits - 1) - 1
        self.llr_limit = 2 ** (self.llr_bits - 1) - 1
        self.metric_limit = 2**self.metric_bits - 1

    def quantise(self, llrs: np.ndarray) -> np.ndarray:
        """Real LLRs to input LLRs: the nearest step, halves away from zero."""
        steps = np.minimum(abs(np.asarray(llrs, np.float64)), self.input_limit / self.input_scale) * self.input_scale
        whole = np.floor(steps)
        return np.copysign(whole + (steps - whole >= 0.5), llrs).astype(self.dtype)


class FloatingPoint(_Numbers):
    """Single precision. Only the channel saturates, so that a known bit's infinite LLR cannot make a NaN."""

    dtype = np.float32
    scale = input_scale = 1
    input_shift = 0
    input_limit = channel_limit = 2.0**40
    llr_limit = metric_limit = float("inf")

    def quantise(self, llrs: np.ndarray) -> np.ndarray:
        return np.clip(np.asarray(llrs, np.float64), -self.channel_limit, self.channel_limit).astype(self.dtype)


Numbers = FixedPoint | FloatingPoint


def hard_decision(llrs: np.ndarray) -> np.ndarray:
    """1 for a negative LLR. Zero decides 0."""
    return (llrs < 0).astype(np.uint8)


def disagreement(llrs: np.ndarray, bits: np.ndarray | int) -> np.ndarray:
    """The sum of |L| over the last axis where `bits` go against the hard decision.

    It adds the upper half to the lower until one value is left, which fixes the rounding in floating point.
    """
    costs = np.where(hard_decision(llrs) != bits, abs(llrs), 0)
    while (half := costs.shape[-1] // 2) > 0:
        costs = costs[..., :half] + costs[..., half:]
    return costs[..., 0]
