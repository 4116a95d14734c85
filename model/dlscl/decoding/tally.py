"""Quantising real LLRs, with counts of what the word width loses and of what looks wrong."""

from typing import NamedTuple

import numpy as np

from dlscl.decoding.arithmetic import Numbers


class Tally(NamedTuple):
    soft: int = 0  # values that are neither zero, for a bit that is missing, nor infinite, for one that is known
    saturated: int = 0  # of the soft ones
    vanished: int = 0  # of the soft ones, those that round to zero
    negative: int = 0
    positive: int = 0
    like_bits: int = 0  # frames of zeros and ones, but not of zeros alone
    nan: int = 0

    def plus(self, other: "Tally") -> "Tally":
        return Tally(*map(int.__add__, self, other))


def looks_like_bits(llrs: np.ndarray) -> np.ndarray:
    """Which frames hold nothing but 0 and 1."""
    return np.asarray(((llrs == 0) | (llrs == 1)).all(axis=1))


def quantise_and_tally(llrs: np.ndarray, scale: float, numbers: Numbers) -> tuple[np.ndarray, Tally]:
    """The input LLRs of real LLRs `[frames, E]` times `scale`."""
    llrs = llrs.astype(np.float64, copy=False)
    with np.errstate(over="ignore", invalid="ignore"):
        scaled = llrs * scale
        quantised = numbers.quantise(scaled)
    soft = np.isfinite(llrs) & (llrs != 0)
    saturated = soft & (abs(scaled) > numbers.input_limit / numbers.input_scale)
    like_bits = looks_like_bits(llrs) & llrs.any(axis=1)
    flags = soft, saturated, soft & (quantised == 0), llrs < 0, llrs > 0, like_bits, np.isnan(llrs)
    return quantised, Tally(*(int(np.count_nonzero(each)) for each in flags))
