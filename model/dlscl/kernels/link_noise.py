"""Any link but BPSK over AWGN, as a stage of the chain."""

from collections.abc import Callable

import numpy as np

from dlscl.decoding.arithmetic import FixedPoint
from dlscl.design.description import Design
from dlscl.kernels.layout import from_masks, lane_type, to_lanes, to_masks
from dlscl.kernels.quantising import quantise_and_tally
from dlscl.kernels.vectors import LANES
from dlscl.link import Link
from dlscl.reference import is_erased


class LinkNoise:
    """Like `Noise`. Each batch of 64 frames has its own generator, so its noise is fixed by its number."""

    def __init__(
        self, design: Design, link: Link, ebn0_db: float, keys: tuple[int, int], *, amplitude: float, scale: float
    ) -> None:
        self._numbers, self._rate, self._link, self._ebn0_db = design.numbers, design.rate, link, ebn0_db
        self._keys, self._amplitude, self._scale = [key % 2**64 for key in keys], amplitude, scale

    def receive(self, first: int, ones: np.ndarray, segments: int) -> tuple[np.ndarray, np.ndarray]:
        """LLRs `[batches, E, 64]` of the coded masks `[batches, E]`, and the lanes that are not erased."""
        codewords = from_masks(ones, len(ones) * LANES)
        batches = enumerate(np.split(codewords, len(ones)), first)
        rows = np.concatenate([self._receive_batch(number, batch) for number, batch in batches])
        return to_lanes(rows, lane_type(self._numbers)), to_masks(~is_erased(rows, segments)[:, None])[:, 0]

    def leads(self, frames: np.ndarray, differs: np.ndarray, coded: Callable[[int], np.ndarray]) -> np.ndarray:
        """As in `Noise`. Their batches are received again, from the masks `[1, E]` that `coded` gives by number."""
        leads = np.empty(len(frames))
        for number in np.unique(frames // LANES).tolist():
            codewords, own = from_masks(coded(number), LANES), frames // LANES == number
            agreement = (self._real_llrs(number, codewords) * (1 - 2.0 * codewords))[frames[own] % LANES]
            leads[own] = np.where(differs[own], agreement, 0).sum(axis=1)
        return leads

    def _real_llrs(self, number: int, codewords: np.ndarray) -> np.ndarray:
        rng = np.random.default_rng([*self._keys, number])
        return self._link.llrs(codewords, self._ebn0_db, self._rate, rng, amplitude=self._amplitude)

    def _receive_batch(self, number: int, codewords: np.ndarray) -> np.ndarray:
        llrs = self._real_llrs(number, codewords)
        if isinstance(self._numbers, FixedPoint):
            return quantise_and_tally(llrs, float(self._scale), self._numbers)[0]
        return self._numbers.quantise(llrs * self._scale)
