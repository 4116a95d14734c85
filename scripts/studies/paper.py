"""Trains the paper's four β, then regenerates the figures and tables of docs/paper.md."""

import argparse
import csv
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from dlscl.design.loading import load_design
from dlscl.design.operations import ranking_operations
from dlscl_sim.montecarlo import Point
from dlscl_sim.plots.curves import draw_curve, fer_axes
from dlscl_sim.plots.heat_map import beta_figure
from dlscl_sim.plots.saving import save_figure
from scripts.studies import float_model
from scripts.studies.measuring import FLOAT, PLAIN, curve, needed, on_frames
from scripts.studies.publishing import FIGURES, publish
from scripts.studies.shipped_tables import retrain

LISTS, ERRORS = (1, 2, 4, 8), 2000
DECODERS: dict[str, dict[str, object]] = {"SCL": PLAIN, "SCLF": {"decoder.metric": "dscf"}, "DL-SCL": {}}
LOOKS: dict[str, tuple[Any, str]] = {"SCL": (":", "s"), "SCLF": ("--", "x"), "DL-SCL": ("-", "o")}
PAPER_MULTIPLICATIONS = {1: 2652, 2: 3116, 4: 3238, 8: 3176}

Published = dict[tuple[str, int], dict[float, float]]
Measured = dict[tuple[str, int], list[Point]]


def published_curves() -> Published:
    curves: Published = defaultdict(dict)
    for row in csv.DictReader(Path(__file__).with_name("paper_fer.csv").read_text().splitlines()):
        curves[row["decoder"], int(row["list_size"])][float(row["ebn0_db"])] = float(row["fer"])
    return curves


def measure(published: Published) -> Measured:
    """DSCF runs on exactly the frames that β ran on."""
    measured: Measured = {}
    for size in LISTS:
        scl, dscf, beta = (load_design(f"paper-l{size}", overrides) for overrides in DECODERS.values())
        measured["SCL", size] = curve(scl, published["SCL", size], ERRORS)
        measured["DL-SCL", size] = curve(beta, published["DL-SCL", size], ERRORS)
        measured["SCLF", size] = [on_frames(dscf, point.ebn0_db, point.frames) for point in measured["DL-SCL", size]]
    return measured


def gaps_db(points: list[Point], theirs: dict[float, float]) -> np.ndarray:
    """How far right of each published point we lie: the log ratio of the FERs over our curve's smoothed slope."""
    ebn0, ours = np.array([(point.ebn0_db, np.log(point.fer)) for point in points]).T
    slope = np.polyval(np.polyder(np.polyfit(ebn0, ours, 2)), ebn0)
    return (np.log([theirs[value] for value in ebn0]) - ours) / slope


def draw(measured: Measured, published: Published) -> None:
    figure, axes = fer_axes(8, 5.6)
    for (name, size), points in measured.items():
        (line, marker), colour = LOOKS[name], f"C{LISTS.index(size)}"
        draw_curve(axes, points, color=colour, linestyle=line, linewidth=1.2)
        axes.plot(*zip(*published[name, size].items(), strict=True), marker, color=colour, fillstyle="none", ms=5)
    keys = [Line2D([], [], color=f"C{index}", linewidth=5, label=f"list {size}") for index, size in enumerate(LISTS)]
    keys += [
        Line2D([], [], color="black", linestyle=LOOKS[name][0], marker=LOOKS[name][1], fillstyle="none", label=label)
        for name, label in (("SCL", "SCL"), ("SCLF", "8 flips by DSCF"), ("DL-SCL", "8 flips by β"))
    ]
    axes.legend(handles=keys)
    axes.set_title("(128, 64) with CRC24C. Lines: dlscl in fixed point. Markers: the paper", fontsize=11)
    save_figure(figure, FIGURES / "paper_fer.png")


def compare(measured: Measured, published: Published) -> None:
    rows = []
    for size in LISTS:
        gaps = [gaps_db(measured[name, size], published[name, size]) for name in DECODERS]
        rows.append([size, *(f"{gap.mean():+.3f} ({gap[abs(gap).argmax()]:+.3f})" for gap in gaps)])
    publish("paper.md", "gaps", ["List", "SCL", "8 flips by DSCF", "8 flips by β"], rows)

    rows = []
    for size in LISTS:
        beta, dscf = (np.array([p.frame_errors for p in measured[name, size]]) for name in ("DL-SCL", "SCLF"))
        losses = [
            needed(load_design(f"paper-l{size}", keys), 1e-3, 1000)
            - needed(load_design(f"paper-l{size}", keys | FLOAT), 1e-3, 1000)
            for keys in (PLAIN, {})
        ]
        excess = f"{beta.sum() / dscf.sum() - 1:+.1%} ({(beta / dscf).max() - 1:+.1%})"
        rows.append([size, excess, *(f"{loss:.3f}" for loss in losses)])
    header = ["List", "Errors of β over DSCF", "Fixed-point loss, SCL (dB)", "Fixed-point loss, β (dB)"]
    publish("paper.md", "own", header, rows)


def describe_matrices() -> None:
    rows = []
    for size in LISTS:
        design = load_design(f"paper-l{size}")
        ours, theirs = ranking_operations(design), PAPER_MULTIPLICATIONS[size]
        counts = (ours.multiplications, ours.additions, theirs, theirs - len(design.polar.information))
        rows.append([size, *(f"{count:,}" for count in counts)])
    publish("paper.md", "operations", ["List", "Multiplications", "Additions", "The paper's ×", "The paper's +"], rows)
    save_figure(beta_figure(load_design("paper-l8").beta.matrix, "β of paper-l8"), FIGURES / "paper_beta.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shipped", action="store_true", help="keep the shipped β instead of training them again")
    if not parser.parse_args().shipped:
        for size in LISTS:
            retrain(f"paper-l{size}")
    describe_matrices()
    published = published_curves()
    measured = measure(published)
    draw(measured, published)
    compare(measured, published)
    float_model.main()


if __name__ == "__main__":
    main()
