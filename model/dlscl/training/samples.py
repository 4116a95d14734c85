"""Collecting blocks whose first attempt fails."""

from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

import numpy as np

from dlscl.errors import DlsclError
from dlscl.kernels.blocks import BlockDecoder
from dlscl.kernels.chain import Chain, Failures
from dlscl.kernels.workers import Workers
from dlscl.link import PLAIN, Link

if TYPE_CHECKING:
    from dlscl.design.description import Design

TRAINING, HELD_OUT, PILOT = 1, 2, 3  # the chain's streams; `simulate` has stream 0
PAPER_EBN0 = 5.0
MAX_FRAMES = 2**36
PILOT_VALUES = 2**25

Columns = tuple[np.ndarray, ...]


def first_errors(chain: Chain, frames: range) -> Columns:
    """For each failed block, |L| `[K]` along its best path and the index of that path's first wrong bit."""
    return first_errors_of(chain.design, chain.failures(frames))


def first_errors_of(design: "Design", failures: Failures) -> Columns:
    llrs, best, truth = failures
    wrong = (best != truth)[:, design.polar.information]
    correctable = wrong.any(axis=1)  # the guard can refuse a path that is right
    return BlockDecoder(design).magnitudes(llrs[correctable], best[correctable]), wrong[correctable].argmax(axis=1)


def collect(
    workers: Workers, work: Callable[[Chain, range], Columns], chain: Chain, count: int, report: Callable[[int], None]
) -> Columns:
    """The first `count` rows that `work` gives along the chain."""
    found, columns = 0, list[np.ndarray]()
    with closing(workers.map(work, chain, chain.chunks(0, MAX_FRAMES))) as results:
        for chunk, part in results:
            columns = columns or [np.empty((count, *array.shape[1:]), array.dtype) for array in part]
            taken = min(len(part[0]), count - found)
            for column, array in zip(columns, part, strict=True):
                column[found : found + taken] = array[:taken]
            found += taken
            report(found)
            if found == count:
                return tuple(columns)
            if chunk.stop * count > MAX_FRAMES * (found + 5):
                break
    raise DlsclError(
        f"only {found} blocks failed in {chunk.stop:,} frames, too few to collect {count:,}: train at a lower Eb/N0"
    )


def collect_failures(workers: Workers, chain: Chain, count: int, report: Callable[[int], None]) -> Failures:
    return Failures(*collect(workers, Chain.failures, chain, count, report))


def default_ebn0(design: "Design", seed: int, link: Link = PLAIN) -> float:
    """The paper's 5 dB. Where failures are too rare or too common there, the step of 0.25 dB where 1 to 30% fail."""
    frames = PILOT_VALUES // max(design.scheme.coded_bits, design.polar.length)

    def failures(ebn0_db: float, count: int) -> int:
        chain = Chain(design, ebn0_db, seed, stream=PILOT, link=link)
        return len(chain.failures(range(count)).llrs) // design.scheme.segments

    ebn0_db = PAPER_EBN0
    if failures(ebn0_db, frames) < 25:
        while ebn0_db > -20 and failures(ebn0_db, 2048) < 0.01 * 2048:
            ebn0_db -= 0.25
    while ebn0_db < 40 and failures(ebn0_db, 2048) > 0.3 * 2048:
        ebn0_db += 0.25
    return ebn0_db
