"""Frames per CPU-second on one thread, ours beside Sionna's. Run as `python -m scripts.benchmarks.speed`."""

import time
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.design.description import Design
from dlscl.design.loading import load_design
from dlscl.kernels import decode_frames
from dlscl_sim.montecarlo import simulate
from scripts.benchmarks.peer import sionna_jobs

PLAIN, LEAF = {"decoder.retries": 0}, {"decoder.retries": 0, "decoder.nodes": "leaf"}
CASES: tuple[tuple[str, str, Mapping[str, object], float], ...] = (
    ("N = 128, list 8, 8 retries", "paper-l8", {}, 5.0),
    ("N = 128, list 1", "paper-l1", PLAIN, 5.0),
    ("N = 1024, list 8", "fast-1024-l8", LEAF, 2.5),
    ("N = 1024, list 1", "fast-1024-l1", LEAF, 3.0),
)
PEER_BATCHES = (2**16, 2**18, 2**20)  # in LLRs; Sionna is credited with its best


def rate(job: Callable[[], object], frames: int, repeats: int = 3) -> float:
    """The best of a few runs, so that neither side pays for compiling or for cold caches."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        seconds.append(time.process_time() - start)
    return frames / min(seconds)


def ours(design: Design, ebn0_db: float) -> tuple[float, float]:
    """The rates of the decoder alone and of the whole chain."""
    rng, count, frames = np.random.default_rng(0), 2**24 // design.polar.length, 2**29 // design.polar.length
    payloads = rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    llrs = design.numbers.quantise(awgn_llrs(design.scheme.encode(payloads), noise_sigma(ebn0_db, design.rate), rng))
    chain = partial(simulate, design, ebn0_db, errors=frames, max_frames=frames, workers=1)
    return rate(lambda: decode_frames(design, llrs), count), rate(chain, frames, 2)


def theirs(design: Design, ebn0_db: float) -> tuple[float, float]:
    rates = []
    for values in PEER_BATCHES:
        batch = values // design.polar.length
        rates.append([rate(job, batch, 2) for job in sionna_jobs(design, ebn0_db, batch)])
    return tuple(np.max(rates, axis=0))


def main() -> None:
    print("| Case | Eb/N0 | Part | dlscl, frames/s | Sionna, frames/s | Ratio |\n|---|---|---|---|---|---|")
    for title, preset, overrides, ebn0_db in CASES:
        design = load_design(preset, overrides)
        for part, own, peer in zip(("decoder", "chain"), ours(design, ebn0_db), theirs(design, ebn0_db), strict=True):
            print(f"| {title} | {ebn0_db:g} dB | {part} | {own:,.0f} | {peer:,.0f} | {own / peer:.0f} |", flush=True)


if __name__ == "__main__":
    main()
