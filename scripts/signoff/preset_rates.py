"""The cycles that a frame takes in a steady stream: at a design's working point, and on noise alone."""

from typing import Any

import numpy as np

from dlscl import Design
from dlscl.kernels import decode_frames
from dlscl_rtl.architecture import architecture_of
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.scoreboard import compare
from dlscl_sim.benches.stimuli import noisy_frames
from dlscl_sim.benches.transactions import frames_of, results_of
from scripts.signoff.recording import RecordedDecoder

POOL, NOISE_POOL, BATCH = 100_000, 2000, 10_000  # frames that the model decodes
STREAMED_A_CONTEXT, FEWEST_STREAMED = 200, 3000  # of those, the RTL gets so many for each frame in flight
STREAMED_ALONE = 500  # enough for a core with one, in which a slow frame delays no other
NOISE_ROUNDS, FEWEST_ON_NOISE = 4, 12  # a round has as many frames as are in flight


def rates(design: Design, ebn0_db: float) -> dict[str, Any]:
    """`working` and `noise` each hold the `cycles`, and the `frames` timed in the RTL: 0 if the model is exact."""
    architecture, rng = architecture_of(design), np.random.default_rng(0)
    timing, in_flight = architecture.timing, architecture.in_flight
    pool = np.concatenate([noisy_frames(design, BATCH, ebn0_db, rng).astype(np.int16) for _ in range(POOL // BATCH)])
    noise, latencies = worst_noise(design, ebn0_db, rng), modelled_latencies(design, pool)
    if not design.decoder.retries or (in_flight == 1 and timing.is_exact([0], passed=False)):
        runs = [(modelled_cycles(design, each), 0) for each in (latencies, modelled_latencies(design, noise))]
    else:
        decoder = RecordedDecoder(design)
        count = max(STREAMED_A_CONTEXT * in_flight, FEWEST_STREAMED) if in_flight > 1 else STREAMED_ALONE
        working = representative(pool, latencies, count, rng)
        noise = noise[: max(NOISE_ROUNDS, FEWEST_ON_NOISE // in_flight) * in_flight]
        # A slow frame delays as many results as the decoder holds. On noise, all frames are equally slow.
        streams = ((working, architecture.capacity), (noise, 2 * in_flight))
        runs = [(streamed_cycles(decoder, llrs, settling), len(llrs)) for llrs, settling in streams]
    at_work, on_noise = ({"cycles": round(cycles, 3), "frames": frames} for cycles, frames in runs)
    mean_latency = round(float(latencies.mean()), 1)
    return {"ebn0_db": ebn0_db, "mean_latency": mean_latency, "working": at_work, "noise": on_noise}


def worst_noise(design: Design, ebn0_db: float, rng: np.random.Generator) -> np.ndarray:
    """Frames with the channel's noise and no signal: those that take the most attempts."""
    variance = 1 / (2 * design.rate * 10 ** (ebn0_db / 10))
    llrs = design.numbers.quantise(rng.normal(0, 2 / np.sqrt(variance), (NOISE_POOL, design.scheme.coded_bits)))
    attempts = decode_frames(design, llrs).attempts
    return llrs[attempts == attempts.max()]


def modelled_latencies(design: Design, llrs: np.ndarray) -> np.ndarray:
    """Of each frame on an idle decoder. The model gives its retries, and the cycle model their cycles."""
    timing, decoded = architecture_of(design).timing, decode_frames(design, llrs)
    retried, latencies = decoded.attempts > 1, np.full(len(llrs), timing.first_attempt)
    results = results_of(decode_frames(design, llrs[retried])) if retried.any() else []
    latencies[retried] = [timing.latency(result.flips, passed=result.crc_ok) for result in results]
    return latencies


def modelled_cycles(design: Design, latencies: np.ndarray) -> float:
    """A lone frame holds the core for all of its retries."""
    timing = architecture_of(design).timing
    return float(timing.frame_interval + latencies.mean() - timing.first_attempt)


def representative(pool: np.ndarray, latencies: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` frames at evenly spaced ranks of latency, in random order.

    The one frame in a thousand that reaches the retry limit can take a tenth of all cycles. A plain sample of this
    size would hold too many or too few of those.
    """
    ranks = ((np.arange(count) + 0.5) * len(pool) / count).astype(int)
    return pool[rng.permutation(np.argsort(latencies, kind="stable")[ranks])]


def streamed_cycles(decoder: SimulatedDecoder, llrs: np.ndarray, settling: int) -> float:
    """The frames go round back to back, and one whole turn is timed, so filling and draining do not count."""
    design, count = decoder.design, len(llrs)
    order = [number % count for number in range(settling + count + 1 + decoder.architecture.in_flight)]
    run = decoder.run(frames_of(design, llrs), [*decoder.tables(), ("streamed", order)])
    if mismatches := compare(run, results_of(decode_frames(design, llrs)), decoder.ports):
        raise RuntimeError(f"{design.name} differs from the model: {mismatches[0]}")
    times = sorted(seen.cycles for seen in run.observations)
    return (times[settling + count] - times[settling]) / count
