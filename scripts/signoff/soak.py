"""Many rough frames through many random designs."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from dlscl import DlsclWarning, load_design
from dlscl_sim.benches.run import SimulatedDecoder
from scripts.signoff.random_designs import random_design, random_nr_code
from scripts.signoff.trial import Trial
from scripts.studies.publishing import publish

DESIGNS, FRAMES = 30, 100_000
NR_BUILDS = (
    {"decoder.retries": 3, "hardware.pes": 32, "hardware.llrs_per_beat": 4, "hardware.frames": 3},
    {"decoder.retries": 3, "decoder.strategy": "prune", "hardware.pes": 8, "decoder.node_size": 8},
    {"decoder.retries": 3, "decoder.strategy": "prune", "hardware.frames": 10, "hardware.in_order": False},
)
NR_FRAMES, NR_CODES = 300, 50


def main() -> bool:
    warnings.filterwarnings("ignore", ".*positions that are always better", DlsclWarning)  # some sets are random
    rng = np.random.default_rng(2020)
    trials = 0
    several = frames = retried = broken = resets = problems = 0
    with tempfile.TemporaryDirectory() as folder:
        designs = [random_design(rng, Path(folder)) for _ in range(DESIGNS)]
        # Short codes take more of the frames, so that each design gets about the same number of cycles.
        shares = np.array([1 / design.polar.length for design in designs])
        counts = np.maximum(np.ceil(FRAMES * shares / shares.sum()), 200).astype(int)
        plans = [(design, [design], count) for design, count in zip(designs, counts.tolist(), strict=True)]
        for overrides in NR_BUILDS:
            build = load_design("nr-l2", overrides)
            plans.append((build, [random_nr_code(rng, build) for _ in range(NR_CODES)], NR_FRAMES))
        for build, codes, count in plans:
            trial = Trial(SimulatedDecoder(build), codes, count, trials, resets=20 if len(codes) == 1 else 4)
            found, expected = trial.problems(), trial.traffic.expected
            print(
                f"design {trials}: N = {build.polar.length}, {len(expected)} frames, {len(found)} problems", flush=True
            )
            if found:
                print(build.to_dict(), *found[:5], sep="\n")
            trials, frames, problems = trials + 1, frames + len(expected), problems + len(found)
            several += build.hardware.frames > 1
            retried += sum(result.attempts > 1 for result in expected)
            broken += sum(result.attempts == 0 for result in expected)
            resets += sum(step[0] == "reset" for step in trial.steps)
    header = [
        "Designs",
        "With several frames in flight",
        "Frames",
        "Retried",
        "Wrong `tlast` or control word",
        "Resets in mid-frame",
        "Mismatches and hangs",
    ]
    publish(
        "verification.md",
        "soak",
        header,
        [[f"{n:,}" for n in (trials, several, frames, retried, broken, resets, problems)]],
    )
    return not problems
