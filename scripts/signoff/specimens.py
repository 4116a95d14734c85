"""Small decoders that between them hold every block, for mutation and coverage."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dlscl import Design, DlsclWarning, load_design
from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.files.learned import Learned, learned_document
from dlscl_rtl import decoder_verilog
from dlscl_sim.benches.run import SimulatedDecoder
from scripts.signoff.plain_codes import random_plain_codes
from scripts.signoff.random_designs import random_beta, random_nr_code
from scripts.signoff.recording import RecordedDecoder
from scripts.signoff.trial import Trial

FAMILIES = ("5G", "unrolled")  # that a sign-off may leave out
NR_CODES = 24
# The fixed code's information bits, word by word. A constructed code this short has no node below four bits and hardly
# a fork in its first quarter, which would leave the pointers of the lowest and the highest stages unused.
INFORMATION = ("00000000", "00010011", "01010111", "01111111", "00000001", "10011111", "00001111", "11111111")


@dataclass
class Specimen:
    name: str
    design: Design
    codes: list[Design]
    frames: int  # of a thorough run
    variants: tuple[str, ...] = ()  # blocks that an earlier specimen has too, but built another way
    directed: Sequence[Design] = ()  # codes for cases that random ones seldom give
    doubtful: int = 0  # directed frames for each information bit, where each fork has logic of its own

    @property
    def top(self) -> str:
        return self.design.hardware.name

    def verilog(self) -> str:
        return decoder_verilog(self.design)

    def trials(self, verilog: str) -> list[Trial]:
        """For mutants: three ever longer trials, and any directed one."""
        decoder = RecordedDecoder(self.design, verilog)
        short = Trial(decoder, self.codes[::8], 12, seed=0, resets=0)
        medium = Trial(decoder, self.codes[::3], self.frames // 10, seed=2, resets=1)
        return [short, medium, self.thorough_trial(decoder), *self.directed_trials(decoder)]

    def thorough_trial(self, decoder: SimulatedDecoder) -> Trial:
        return Trial(decoder, self.codes, self.frames, seed=1)

    def directed_trials(self, decoder: SimulatedDecoder) -> list[Trial]:
        if self.directed:
            trial = Trial(decoder, list(self.directed), 10 * len(self.directed), seed=3, resets=0)
            trial.traffic.add_stray_rntis(np.random.default_rng(3))
            return [trial]
        if self.doubtful:
            return [Trial(decoder, self.codes, 6, seed=3, resets=0, doubtful=self.doubtful)]
        return []


def specimens(folder: Path, skipped: Collection[str] = ()) -> list[Specimen]:
    """Those that belong to none of the `skipped` of `FAMILIES`. Their β files are written to `folder`."""
    fixed = _fixed_codes(folder)
    cores = [each for each in fixed if each.design.hardware.architecture == "core"]
    unrolled = [each for each in fixed if each not in cores and "unrolled" not in skipped]
    return [*cores, *([] if "5G" in skipped else [_nr(folder)]), *_any_codes(), *unrolled]


def _with_beta(design: Design, folder: Path, rng: np.random.Generator) -> Design:
    path = folder / f"{rng.integers(1 << 60):x}.npy"
    np.save(path, random_beta(rng, len(design.polar.information)))
    return load_design(design, {"decoder.beta": str(path), "decoder.beta_clip": 6, "decoder.retries": 3})


def _with_late_forks(design: Design) -> Design:
    """Each fork of a pipeline has logic of its own. Sensible costs would hardly ever pick the late, reliable ones.

    The slope stays below a saturated gap. Else no retry would go on from an early fork.
    """
    code = design.polar
    costs = InversionCosts(np.linspace(12, 0, code.length).round(), np.linspace(1, 0.25, DOUBT_ENTRIES))
    return load_design(
        design, {"decoder.costs": learned_document(Learned(costs, code.length, code.information, 2, {}))}
    )


def _fixed_codes(folder: Path) -> list[Specimen]:
    rng, frozen = np.random.default_rng(7), folder / "frozen.txt"
    np.savetxt(frozen, [position for position, bit in enumerate("".join(INFORMATION)) if bit == "0"], fmt="%d")

    def fixed(name: str, decoder: dict[str, Any], *variants: str, doubtful: int = 0, **hardware: Any) -> Specimen:
        tables = {
            "code": {"length": 64, "payload": 23, "crc": "crc11", "frozen": str(frozen)},
            "decoder": {"retries": 3, "nodes": "fast", **decoder},
            "arithmetic": {"llr_bits": 6, "metric_bits": 5},  # narrow metrics, so that they saturate
            "hardware": {"pes": 8, "mac_lanes": 2, **hardware},
        }
        with warnings.catch_warnings(action="ignore", category=DlsclWarning):  # it is not a good code
            design = load_design(tables)
            design = _with_beta(design, folder, rng) if design.decoder.strategy == "flip" else design
            design = _with_late_forks(design) if design.hardware.architecture == "unrolled" else design
        return Specimen(name, design, [design], 1000, variants, doubtful=doubtful)

    nested = {"list_size": 2, "strategy": "prune", "retries": 8}
    guarded = {"list_size": 2, "guard": True}
    above_word = ("core.datapath.pe_tree", "core.datapath.partial_sums")
    nodes, results = "core.datapath.node_array", "core.result_unit"
    interleaved = (f"{nodes}.node_{block}" for block in ("dispatch", "unit", "unit.phases", "unit.reliability"))
    shared = ("core.datapath.path_state", "core.retry_unit", "core.retry_unit.queue", *interleaved)
    unrolled: dict[str, Any] = {"architecture": "unrolled", "interval": 2}
    # Among the cores the guard comes last, since with it a latency is known only within bounds.
    return [
        fixed("list", {"list_size": 4}),
        fixed("single", {"list_size": 1}, f"{nodes}.node_unit"),
        fixed("nested", nested, "core.retry_unit"),
        fixed("frames", nested, *shared, frames=6, merge_f=True),
        fixed("words", nested | {"node_size": 4}, *above_word, frames=3, word_unit=True),
        fixed("guard", guarded, results, f"{results}.evaluator", "core.crc_checker", "core.retry_unit", frames=2),
        fixed("unrolled", nested | {"list_size": 1, "retries": 32}, "top", "intake", doubtful=8, **unrolled),
        fixed("unrolled SC", nested | {"list_size": 1, "retries": 0}, "tree.node", **unrolled),
    ]


def _any_codes() -> list[Specimen]:
    rng = np.random.default_rng(9)
    small = {"code.length": 64, "code.payload": 20, "decoder.node_size": 8, "hardware.pes": 8, "decoder.guard": False}
    flex = load_design("flex-l2", small | {"decoder.retries": 3, "hardware.frames": 1, "hardware.max_length": 128})
    pattern = rng.permutation([*range(5, 64), *rng.integers(5, 64, 20)])
    code = {"length": 64, "payload": 20, "crc": "crc11", "crc_init": 77, "precoder": "1011011", "pattern": pattern}
    pac = load_design(
        {
            "code": code | {"rate_matching": "puncture", "index_base": 0},
            "decoder": {"list_size": 2, "strategy": "prune", "retries": 9, "waves": [2, 3], "nodes": "fast"},
            "arithmetic": {"input_bits": 8},
            "hardware": {"pes": 8, "frames": 5},
        }
    )
    retrying = ("core.scheduler", "core.retry_unit", "core.retry_unit.queue", "core.retry_unit.queue.argmin")
    precoding = ("core.crc_checker", "core.datapath.node_array", "core.datapath.node_array.precoder")
    return [
        Specimen("loaded", flex, random_plain_codes(rng, flex, 7), 400, ("front_end", "tables")),
        Specimen("PAC in waves", pac, [pac], 500, ("tables", *retrying, *precoding)),
    ]


def _nr(folder: Path) -> Specimen:
    rng = np.random.default_rng(8)
    nr = load_design("nr-l2", {"decoder.retries": 3, "decoder.node_size": 8, "hardware.pes": 8})
    nr = load_design(nr, {"hardware.mac_lanes": 2, "hardware.frames": 2})
    codes = [random_nr_code(rng, nr, most_coded=2200) for _ in range(NR_CODES)]
    # Few random codes have a parity-check bit of minimum weight, or two segments.
    sizes = [(12, 220), (15, 300), (17, 212), (19, 600), (361, 1091), (1013, 1100)]
    codes += [load_design(nr, {"code.payload": a, "code.coded": e}) for a, e in sizes]
    distinct = {(code.code.nr, code.code.payload, code.code.coded): code for code in codes}
    shortest_first = sorted(distinct.values(), key=lambda code: code.scheme.payload_bits)
    codes = [*(_with_beta(code, folder, rng) for code in shortest_first[:8]), *shortest_first[8:]]
    # Downlink codes whose puncturing ends inside a window, and codes that nearly match one that has a table.
    lookalikes = [("dci", 39, 203), ("sci1", 30, 221), ("uci", 40, 300), ("uci", 15, 220), ("dci", 15, 300)]
    directed = [load_design(nr, {"code.nr": c, "code.payload": a, "code.coded": e}) for c, a, e in lookalikes]
    variants = ("top", "tables", "front_end", "core.scheduler", "tracker", "tracker.delivery", "gather")
    return Specimen("5G", nr, codes, 180, variants, [*codes[:4], *directed])
