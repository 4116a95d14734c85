"""Many rough frames through many random designs."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from dlscl import Design, DlsclWarning, load_design
from scripts.signoff.plain_codes import random_plain_code, random_plain_codes
from scripts.signoff.random_designs import random_design, random_nr_code
from scripts.signoff.recording import RecordedDecoder
from scripts.signoff.trial import Trial
from scripts.signoff.unrolled_designs import SOAKED_LENGTHS, random_unrolled_design
from scripts.studies.publishing import not_run, publish

DESIGNS, FRAMES = 30, 100_000
NR_BUILDS: tuple[dict[str, Any], ...] = (
    {"decoder.retries": 3, "hardware.pes": 32, "hardware.llrs_per_beat": 4, "hardware.frames": 3},
    {
        "decoder.retries": 3,
        "decoder.strategy": "prune",
        "hardware.pes": 8,
        "decoder.node_size": 8,
        "hardware.llrs_per_beat": 32,
        "arithmetic.input_bits": 10,
    },
    {
        "decoder.retries": 7,
        "decoder.strategy": "prune",
        "decoder.waves": [2, 4],
        "hardware.frames": 10,
        "hardware.in_order": False,
        "hardware.llrs_per_beat": 16,
        "arithmetic.input_bits": 8,
    },
)
NR_FRAMES, NR_CODES = 300, 50
UNROLLED_SEED = 100
RATE_MATCHED_SEEDS = range(200, 208)
LOADED_BUILDS: tuple[dict[str, Any], ...] = (
    {"decoder.retries": 4, "hardware.max_length": 256, "hardware.codes": 16},
    {"decoder.retries": 3, "hardware.max_length": 128, "hardware.pes": 8, "decoder.node_size": 8}
    | {"hardware.frames": 1, "hardware.llrs_per_beat": 2, "arithmetic.input_bits": 9, "decoder.list_size": 4},
    {"decoder.retries": 2, "hardware.in_order": False, "hardware.llrs_per_beat": 32, "hardware.bits_per_beat": 32},
)
LOADED_SEED, LOADED_LLRS = 300, 400_000
COLUMNS = {
    "designs": "Designs",
    "several": "With several frames in flight",
    "frames": "Frames",
    "retried": "Retried",
    "broken": "Wrong `tlast` or control word",
    "resets": "Resets in mid-frame",
    "problems": "Mismatches and hangs",
}


def soak(build: Design, codes: list[Design], count: int, seed: int) -> Counter[str]:
    """Runs one decoder on about `count` frames of `codes`, and gives its share of each of the `COLUMNS`."""
    trial = Trial(RecordedDecoder(build), codes, count, seed, resets=20 if len(codes) == 1 else 4)
    found, expected = trial.problems(), trial.traffic.expected
    print(f"design {seed}: N = {build.polar.length}, {len(expected)} frames, {len(found)} problems", flush=True)
    if found:
        print(build.to_dict(), *found[:5], sep="\n")
    return Counter(
        designs=1,
        several=int(trial.decoder.architecture.in_flight > 1),
        frames=len(expected),
        retried=sum(result.attempts > 1 for result in expected),
        broken=sum(result.attempts == 0 for result in expected),
        resets=sum(step[0] == "reset" for step in trial.steps),
        problems=len(found),
    )


def soak_fixed_codes() -> Counter[str]:
    rng, totals = np.random.default_rng(2020), Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        designs = [random_design(rng, Path(folder)) for _ in range(DESIGNS)]
        # Short codes take more of the frames, so that each design gets about the same number of cycles.
        shares = np.array([1 / design.polar.length for design in designs])
        counts = np.maximum(np.ceil(FRAMES * shares / shares.sum()), 200).astype(int).tolist()
        for seed, (design, count) in enumerate(zip(designs, counts, strict=True)):
            totals += soak(design, [design], count, seed)
    return totals


def soak_rate_matched() -> Counter[str]:
    totals = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for seed in RATE_MATCHED_SEEDS:
            rng = np.random.default_rng(seed)
            build = load_design(random_design(rng, Path(folder), longest=128), {"decoder.beta": None})
            design = random_plain_code(rng, build, build.polar.length)
            totals += soak(design, [design], 40_000 // design.scheme.coded_bits, seed)
    return totals


def soak_loaded() -> Counter[str]:
    totals = Counter[str]()
    for seed, overrides in enumerate(LOADED_BUILDS, LOADED_SEED):
        build = load_design("flex-l2", overrides | {"code.length": 64, "code.payload": 20})
        codes = random_plain_codes(np.random.default_rng(seed), build, (build.hardware.codes or 0) - 1)
        totals += soak(build, codes, LOADED_LLRS // build.hardware.max_length, seed)
    return totals


def soak_unrolled() -> Counter[str]:
    totals = Counter[str]()
    with tempfile.TemporaryDirectory() as folder:
        for seed, length in enumerate(SOAKED_LENGTHS, UNROLLED_SEED):
            design = random_unrolled_design(np.random.default_rng(seed), Path(folder), length)
            totals += soak(design, [design], max(300, min(2000, 40_000 // length)), seed)
    return totals


def soak_nr() -> Counter[str]:
    totals = Counter[str]()
    for seed, overrides in enumerate(NR_BUILDS, DESIGNS):
        build, rng = load_design("nr-l2", overrides), np.random.default_rng(seed)
        totals += soak(build, [random_nr_code(rng, build) for _ in range(NR_CODES)], NR_FRAMES, seed)
    return totals


def main(skipped: Sequence[str] = ()) -> bool:
    warnings.filterwarnings("ignore", ".*positions that are always better", DlsclWarning)  # some sets are random
    families = {"fixed code": soak_fixed_codes, "rate-matched": soak_rate_matched, "loaded codes": soak_loaded}
    families |= {"5G": soak_nr, "unrolled": soak_unrolled}
    totals = {name: run() for name, run in families.items() if name not in skipped}
    header = ["Decoders", *COLUMNS.values()]
    rows = [[name, *(f"{counts[column]:,}" for column in COLUMNS)] for name, counts in totals.items()]
    publish("verification.md", "soak", header, rows + [not_run(name, header) for name in skipped])
    return not any(counts["problems"] for counts in totals.values())
