"""Five small decoders that between them hold every block, for mutation and coverage."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dlscl import Design, load_design
from dlscl_sim.benches.run import SimulatedDecoder
from scripts.signoff.random_designs import random_beta, random_nr_code
from scripts.signoff.trial import Trial

NR_CODES = 24


@dataclass
class Specimen:
    name: str
    design: Design
    codes: list[Design]
    frames: int  # of a thorough run
    variants: tuple[str, ...] = ()  # blocks that an earlier specimen has too, but built another way

    def thorough_trial(self, decoder: SimulatedDecoder) -> Trial:
        return Trial(decoder, self.codes, self.frames, seed=1)


def specimens(folder: Path, *, with_nr: bool) -> list[Specimen]:
    """Their β files are written to `folder`."""
    return _fixed_codes(folder) + ([_nr(folder)] if with_nr else [])


def _with_beta(design: Design, folder: Path, rng: np.random.Generator) -> Design:
    path = folder / f"{rng.integers(1 << 60):x}.npy"
    np.save(path, random_beta(rng, len(design.polar.information)))
    return load_design(design.to_dict(), {"decoder.beta": str(path), "decoder.beta_clip": 6, "decoder.retries": 3})


def _fixed_codes(folder: Path) -> list[Specimen]:
    rng = np.random.default_rng(7)

    def small(frames: int = 1, **decoder: Any) -> Design:
        tables: dict[str, Any] = {
            "code": {"length": 64, "payload": 26, "crc": "crc11"},
            "hardware": {"pes": 8, "mac_lanes": 2, "frames": frames},
        }
        # Narrow metrics, so that they saturate.
        tables["arithmetic"] = {"llr_bits": 6, "metric_bits": 5}
        return load_design(tables | {"decoder": {"retries": 3, "nodes": "fast", **decoder}})

    def fixed(name: str, design: Design, *variants: str) -> Specimen:
        return Specimen(name, design, [design], 1000, variants)

    shared = ("core.datapath.path_state", "core.retry_unit", "core.retry_unit.queue")
    return [
        fixed("list", _with_beta(small(list_size=4, guard=True), folder, rng)),
        fixed("single", _with_beta(small(list_size=1), folder, rng), "core.datapath.node_unit"),
        fixed("nested", small(list_size=2, strategy="prune", retries=8), "core.retry_unit"),
        fixed("frames", small(6, list_size=2, strategy="prune", retries=8), *shared),
    ]


def _nr(folder: Path) -> Specimen:
    rng = np.random.default_rng(8)
    nr = load_design("nr-l2", {"decoder.retries": 3, "decoder.node_size": 8, "hardware.pes": 8})
    nr = load_design(nr.to_dict(), {"hardware.mac_lanes": 2, "hardware.frames": 2})
    codes = [random_nr_code(rng, nr, most_coded=2200) for _ in range(NR_CODES)]
    # Few random codes have a parity-check bit of minimum weight, or two segments.
    sizes = [(12, 220), (15, 300), (17, 212), (19, 600), (361, 1091), (1013, 1100)]
    codes += [load_design(nr.to_dict(), {"code.payload": a, "code.coded": e}) for a, e in sizes]
    distinct = {(code.code.nr, code.code.payload, code.code.coded): code for code in codes}
    shortest_first = sorted(distinct.values(), key=lambda code: code.scheme.payload_bits)
    codes = [*(_with_beta(code, folder, rng) for code in shortest_first[:8]), *shortest_first[8:]]
    return Specimen("5G", nr, codes, 180, ("top", "core.delivery", "results.tracker", "results.gather"))
