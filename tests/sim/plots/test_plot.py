from pathlib import Path

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.errors import DlsclError
from dlscl_sim.montecarlo import Point, simulate
from dlscl_sim.plots import plot
from dlscl_sim.plots.curves import draw_curve, fer_axes
from dlscl_sim.plots.heat_map import beta_figure
from dlscl_sim.plots.saving import save_figure


def test_a_point_with_no_error_is_drawn_at_its_upper_bound():
    points = [Point(ebn0_db=x, frames=1000, frame_errors=errors, payload_bits=1) for x, errors in ((2, 0), (1, 50))]
    axes = fer_axes()[1]
    assert draw_curve(axes, points).lines[0].get_xydata().tolist() == [[1, 0.05]]
    assert axes.lines[-1].get_xydata().tolist() == [[2, points[0].fer_interval[1]]]


def test_the_heat_map_leaves_out_the_diagonal():
    image = beta_figure(np.array([[1, 0.25], [-0.5, 1]]), "").axes[0].images[0]
    assert image.get_array().tolist() == [[0, 0.25], [-0.5, 0]] and image.get_clim() == (-0.5, 0.5)


@pytest.fixture
def drawn(monkeypatch):
    """The first axes of each figure that is saved."""
    axes = []

    def save(figure, path):
        axes.append(figure.axes[0])
        save_figure(figure, path)

    monkeypatch.setattr("dlscl_sim.plots.files.save_figure", save)
    return axes


def test_the_command_draws_each_result_under_its_name(command, drawn):
    runs = [simulate(load_design(name), [3, 4], max_frames=1000, output=name) for name in ("paper-l1", "paper-l2")]
    assert command("plot", "paper-l1.json", "paper-l2.csv", "-o", "fer.svg")[0] == 0
    assert [text.get_text() for text in drawn[0].get_legend().get_texts()] == ["paper-l1", "paper-l2"]
    for (line, _, (bars,)), points in zip(drawn[0].containers, runs, strict=True):
        assert line.get_xydata().tolist() == [[point.ebn0_db, point.fer] for point in points]
        assert np.allclose([bar[:, 1] for bar in bars.get_segments()], [point.fer_interval for point in points])
    assert "<svg" in Path("fer.svg").read_text()


def test_the_command_draws_a_presets_beta(command, drawn):
    assert command("plot", "paper-l8", "-o", "beta.png")[0] == 0
    assert np.array_equal(drawn[0].images[0].get_array(), load_design("paper-l8").beta.matrix * (1 - np.eye(88)))
    assert Path("beta.png").read_bytes().startswith(b"\x89PNG")


def test_what_cannot_be_drawn(tmp_path):
    beta = load_design("paper-l1").decoder.beta
    (tmp_path / "cut.json").write_text('{"format": "dlscl-results", "version": 1}')
    for files, output, message in (
        ([beta, beta], "a.png", "alone"),
        ([beta], "a.bmp", r"\.png"),
        ([tmp_path / "cut.json"], "a.png", "damaged"),
        ([tmp_path / "absent.json"], "a.png", "cannot read"),
    ):
        with pytest.raises(DlsclError, match=message):
            plot(files, tmp_path / output)
