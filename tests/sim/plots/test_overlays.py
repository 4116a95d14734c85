"""What a paper's figure needs beside the curves."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import binom

from dlscl import DlsclError, DlsclWarning, load_design
from dlscl.channel import CROSSOVER, ERASURE
from dlscl_sim import plot, plot_axes, simulate
from dlscl_sim.montecarlo import Point
from dlscl_sim.montecarlo.points import ebn0_at
from dlscl_sim.plots.limits import normal_approximation

DESIGN = load_design({"code": {"length": 128, "payload": 64, "crc": "crc4"}})


def drawn(axes):
    """The points of each line, by its label in the legend."""
    legend = axes.get_legend()
    by_style = {(line.get_marker(), line.get_color()): line for line in axes.lines}
    return {
        text.get_text(): by_style.get((handle.get_marker(), handle.get_color()))
        for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)
        if hasattr(handle, "get_marker")
    }


def test_the_normal_approximation():
    grid = np.arange(2, 3, 0.01)
    assert ebn0_at(zip(grid, normal_approximation(128, 64, grid), strict=True), 1e-3) == pytest.approx(2.48, abs=0.005)
    assert normal_approximation(128, 64, np.array([2.75, 3])) == pytest.approx([2.6e-4, 6.2e-5], rel=0.03)
    # No code corrects more erasures than it has spare bits, nor more errors than fill a sphere of 2^(n − k) words.
    assert normal_approximation(1000, 500, np.array([0.47]), ERASURE) == pytest.approx(binom.sf(500, 1000, 0.47), 0.1)
    radius = np.searchsorted(binom.cdf(np.arange(1000), 1000, 0.5), 2.0**-500)
    fer = normal_approximation(1000, 500, np.array([0.095]), CROSSOVER)[0]
    assert binom.sf(radius + 1, 1000, 0.095) < fer < binom.sf(radius - 2, 1000, 0.095)


@pytest.mark.parametrize("source", ["points", "run.json", "run.csv"])
def test_overlays_from_points_and_from_either_file(source, command):
    points = simulate(DESIGN, [1, 2], output="run")
    fer, effort = plot_axes({"a": points if source == "points" else source}, show="undetected,ml,normal,operations")
    lines = drawn(fer)
    for label, name in (("a, undetected", "undetected_rate"), ("a, ML lower bound", "ml_bound")):
        assert lines[label].get_xydata().tolist() == [[point.ebn0_db, getattr(point, name)] for point in points]
    x, y = lines["Normal approximation, (128, 64), BI-AWGN"].get_data()
    assert y == pytest.approx(normal_approximation(128, 64, x)) and min(y) <= points[1].ml_bound
    assert list(effort.lines[0].get_ydata()) == [point.mean_operations for point in points]


def test_a_result_of_the_first_release_has_a_size_but_no_ml_bound():
    for suffix in ("json", "csv"):
        path = Path(__file__).parents[2] / "released" / "stored" / f"paper-l1.{suffix}"
        assert "Normal approximation, (128, 64), BI-AWGN" in drawn(plot_axes(path, show="normal")[0])
        with pytest.raises(DlsclError, match="no curve has an ML bound"):
            plot_axes(path, show="ml")


def test_an_outside_curve_needs_the_size_of_its_code(command):
    Path("theirs.csv").write_text("ebn0,fer\n2,0.1\n3,0.001\n")
    words = ["plot", "theirs.csv", "--show", "normal", "-o", "a.svg"]
    assert "--code N,K" in command(*words)[2] and "such as 128,64" in command(*words, "--code", "64,128")[2]
    assert command(*words, "--code", "256,100")[0] == 0 and "(256, 100)" in Path("a.svg").read_text()


def test_a_line_with_no_event_is_missed_aloud():
    with pytest.warns(DlsclWarning, match="undetected: no such frame"):
        plot_axes([Point(ebn0_db=1, frames=9, frame_errors=3, payload_bits=8)], show="undetected")


def test_a_probability_has_its_own_axis(command):
    points = simulate(DESIGN, [0.35, 0.4], channel="bec", output="run")
    Path("theirs.csv").write_text("Erasure probability (%),FER\n35,0.01\n40,0.1\n")
    (axes,) = plot_axes([points, "run.json", "run.csv", "theirs.csv"], show="normal")
    assert axes.get_xlabel() == "Erasure probability" and "Normal approximation, (128, 64), BEC" in drawn(axes)
    assert [list(line.get_xdata()) for line in axes.lines].count([0.35, 0.4]) == 4
    with pytest.raises(DlsclError, match="different axes"):
        plot(["run.json", simulate(DESIGN, 1)], "a.svg")
    assert json.loads(Path("run.json").read_text())["channel"] == "bec"


def line_of(*errors):
    return [Point(ebn0_db=x, frames=10**6, frame_errors=count, payload_bits=1) for x, count in enumerate(errors)]


@pytest.mark.parametrize(
    ("curves", "is_beside"),
    [
        ([line_of(10**5, 10**3, 10)], False),
        ([line_of(10, 10**3, 10**5)], False),
        ([line_of(10**5, 10), line_of(10, 10**5)], True),
        ([line_of(10**5, 10 + number) for number in range(40)], True),
    ],
)
def test_the_legend_covers_no_data(curves, is_beside):
    (axes,) = plot_axes(curves)
    axes.figure.draw_without_rendering()
    box = axes.get_legend().get_window_extent()
    for start, end in (pair for line in axes.lines for pair in pairwise(line.get_xydata())):
        assert not box.count_contains(np.linspace(*axes.transData.transform([start, end]), 200))
    assert (box.x0 > axes.bbox.x1) == is_beside and axes.figure.bbox.count_contains(box.corners()) == 4


def test_a_caller_draws_into_axes_of_their_own(tmp_path):
    figure = Figure((4, 3))
    axes = figure.subplots()
    axes.plot([0, 1], [0.5, 0.4], label="mine")
    assert plot_axes(line_of(1000, 10), axes) == [axes] and tuple(figure.get_size_inches()) == (4, 3)
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["mine", "run 1"]
    with pytest.raises(DlsclError, match="axes must be 2"):
        plot_axes(line_of(1000, 10), axes, show="fer,attempts")
    assert plot(line_of(1000, 10), tmp_path / "a.png") is None
