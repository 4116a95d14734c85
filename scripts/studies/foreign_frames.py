"""Channel LLRs that hold no frame for the decoder, at every scale and density that could fool it."""

from collections.abc import Callable
from functools import partial

import numpy as np

from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.design.description import Design
from dlscl.scaling import Quantiser

Source = Callable[[np.random.Generator, int], np.ndarray]  # gives that many frames of channel LLRs


def foreign_sources(design: Design, ebn0_db: float) -> dict[str, dict[str, Source]]:
    """Sources by kind and name, for a code that works at `ebn0_db`."""
    coded, step, quantise = design.scheme.coded_bits, 1 / design.numbers.scale, design.numbers.quantise
    information_bits = len(design.polar.information)

    def noise(steps: float, rng: np.random.Generator, count: int) -> np.ndarray:
        return quantise(steps * step * rng.standard_normal((count, coded)))

    def sparse(heard: int, alike: bool, rng: np.random.Generator, count: int) -> np.ndarray:
        values = rng.standard_normal((count, coded))
        values = np.sign(values) * (step + (0 if alike else 2 * abs(values)))
        return quantise(values * (rng.random((count, coded)).argsort(axis=1) < heard))

    def signal(offset_db: float, form: str, rng: np.random.Generator, count: int) -> np.ndarray:
        """Scrambling makes another user's bits random, and QPSK is BPSK twice."""
        bits, sigma = rng.integers(0, 2, (count, coded)), noise_sigma(ebn0_db + offset_db, design.rate)
        gains = rng.rayleigh(0.5**0.5, bits.shape) if form == "fading" else 1.0
        llrs = gains * (awgn_llrs(bits, sigma, rng) + (gains - 1) * (2 - 4 * bits) / sigma**2)
        return Quantiser(design, "auto" if form == "auto" else 1.0)(llrs)

    densities = sorted({min(information_bits + extra, coded) for extra in (-5, -3, -2, -1, 0, 2, 5, 10)})
    signals = [(offset, form) for offset in (-6, 0, 4, 8, 12, 20) for form in ("true", "auto")] + [(3, "fading")]
    return {
        "Noise": {
            f"σ = {steps:g} steps": partial(noise, steps) for steps in (0.3, 0.6, 1.2, 3, 8, 16, 32, 80, 200, 1e3)
        },
        "Nearly empty": {
            f"{heard} LLRs{', alike' * alike}": partial(sparse, heard, alike)
            for heard in densities
            for alike in (False, True)
        },
        "Other users": {f"{offset:+} dB, {form}": partial(signal, offset, form) for offset, form in signals},
    }
