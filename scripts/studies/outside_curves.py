"""AFF3CT's SC curve and the PBCH curves of polar-3gpp-matlab: docs/error-rates.md."""

import math
from collections.abc import Mapping

import numpy as np

from dlscl.design.loading import load_design
from dlscl_sim.montecarlo.points import ebn0_at
from scripts.studies.measuring import FLOAT, PLAIN, needed
from scripts.studies.publishing import OUTSIDE_CURVES, publish

ERRORS = 1000
IDEAL = FLOAT | {"decoder.nodes": "leaf"}


def compare(title: str, preset: str, keys: Mapping[str, object], theirs: np.ndarray, fer: float) -> list[str]:
    """`theirs` has rows of Eb/N0 and FER."""
    reference = ebn0_at(map(tuple, theirs.tolist()), fer) or math.nan
    errors = ERRORS if fer >= 1e-3 else ERRORS // 4
    ours = [needed(load_design(preset, {**keys, **PLAIN, **more}), fer, errors) for more in (IDEAL, {})]
    return [title, f"{fer:g}", f"{reference:.2f}", *(f"{value - reference:+.3f}" for value in ours)]


def main() -> None:
    theirs = np.loadtxt(OUTSIDE_CURVES / "aff3ct_sc_1024_512.tsv", skiprows=1, usecols=(0, 3))
    title = "AFF3CT, SC, (1024, 512)"
    rows = [compare(title, "fast-1024-l1", {"code.crc": "none"}, theirs, fer) for fer in (1e-1, 1e-2, 1e-3, 1e-4)]
    for size in (1, 2, 4, 8):
        keys = {"code.nr": "bch", "decoder.list_size": size, "decoder.guard": False}
        theirs = np.loadtxt(OUTSIDE_CURVES / f"pbch_l{size}.txt")
        theirs[:, 0] -= 10 * math.log10(2 * load_design("nr-l8", keys).rate)  # a QPSK symbol carries two coded bits
        rows += [compare(f"PBCH, list {size}", "nr-l8", keys, theirs, fer) for fer in (1e-1, 1e-2, 2e-3)]
    publish("error-rates.md", "outside", ["Curve", "FER", "Their Eb/N0", "Ours, float", "Ours, as built"], rows)


if __name__ == "__main__":
    if OUTSIDE_CURVES.is_dir():
        main()
    else:
        print("The outside curves are not at ../shared/data/curves, so their table stays as it is.")
