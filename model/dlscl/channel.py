"""Channels with binary input: Gaussian noise, inversions and erasures."""

from typing import NamedTuple

import numpy as np

from dlscl.errors import DlsclError


class Axis(NamedTuple):
    """The parameter of a channel, over which its error rates are measured."""

    key: str  # in result files
    name: str  # in messages
    unit: str
    lowest: float
    highest: float

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name.capitalize()

    def at(self, value: float) -> str:
        return f"{value:g} {self.unit}" if self.unit else f"p = {value:g}"

    def check(self, value: float) -> None:
        if not self.lowest <= value <= self.highest:
            span = f"within ±{self.highest:g} {self.unit}" if self.unit else f"from 0 to {self.highest:g}"
            raise DlsclError(f"{self.name} must lie {span}, not {value:g}")


EBN0 = Axis("ebn0_db", "Eb/N0", "dB", -60.0, 60.0)
CROSSOVER = Axis("crossover_probability", "crossover probability", "", 0.0, 0.5)
ERASURE = Axis("erasure_probability", "erasure probability", "", 0.0, 1.0)
AXES = {axis.key: axis for axis in (EBN0, CROSSOVER, ERASURE)}


def noise_sigma(ebn0_db: float, rate: float) -> float:
    """The noise's standard deviation. `rate` counts payload bits only, not the CRC."""
    return float((2 * rate * 10 ** (ebn0_db / 10)) ** -0.5)


def awgn_llrs(codewords: np.ndarray, sigma: float, rng: np.random.Generator) -> np.ndarray:
    """Real LLRs, log P(0)/P(1), of `codewords` sent as +1 for 0 and -1 for 1."""
    received = 1.0 - 2.0 * codewords + sigma * rng.standard_normal(codewords.shape)
    return 2 * received / sigma**2


def bsc_llrs(codewords: np.ndarray, probability: float, rng: np.random.Generator) -> np.ndarray:
    """The LLRs behind a binary symmetric channel, which inverts each bit with `probability`."""
    size = np.log((1 - probability) / probability) if probability else np.inf
    return np.where((rng.random(codewords.shape) < probability) != codewords, -size, size)


def bec_llrs(codewords: np.ndarray, probability: float, rng: np.random.Generator) -> np.ndarray:
    """The LLRs behind a binary erasure channel: zero with `probability`, and else infinite."""
    return np.where(rng.random(codewords.shape) < probability, 0.0, np.where(codewords, -np.inf, np.inf))
