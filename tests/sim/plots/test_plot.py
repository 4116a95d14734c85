import os
from pathlib import Path

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.errors import DlsclError, DlsclWarning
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


RUNS = [
    [Point(ebn0_db=x, frames=100, frame_errors=n, bit_errors=3 * n, retries=n, payload_bits=10) for x, n in pairs]
    for pairs in ([(1, 50), (2, 10)], [(1, 40), (2, 5)])
]


def lines_of(axes):
    return [
        line.get_xydata().tolist()
        for line in axes.lines
        if line.get_markerfacecolor() == "none" and line.get_marker() != "_"
    ]


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_what_simulate_returns(drawn, tmp_path):
    for given, legend in ((RUNS[0], ["run 1"]), (RUNS, ["run 1", "run 2"]), ({"a": RUNS[0], "b": RUNS[1]}, ["a", "b"])):
        plot(given, tmp_path / "a.svg")
        assert legend_of(drawn[-1]) == legend and lines_of(drawn[-1])[0] == [[1, 0.5], [2, 0.1]]


def test_ber_and_attempts_from_points_and_from_either_file(command, drawn):
    points = simulate("paper-l1", [2, 3], max_frames=256, output="run")
    for source in (points, "run.json", "run.csv"):
        plot([source], "a.svg", show=["ber", "attempts"])
        for axes, name in zip(drawn[-1].figure.axes, ("ber", "mean_attempts"), strict=True):
            assert lines_of(axes) == [[[point.ebn0_db, getattr(point, name)] for point in points]]
    assert command("plot", "run.csv", "--show", "fer,BER", "-o", "a.svg")[0] == 0
    assert [axes.get_ylabel() for axes in drawn[-1].figure.axes] == ["Frame error rate", "Bit error rate"]


def test_curves_differ_without_colour(drawn, tmp_path):
    plot(RUNS * 10, tmp_path / "a.svg")
    assert len({(line.get_marker(), line.get_linestyle()) for line, *_ in drawn[0].containers}) == 20


@pytest.mark.parametrize(
    "text",
    [
        "ebn0_db,fer\n1,0.5\n2,1e-2\n",
        "\ufeffSC against Eb/N0\r\nEb/N0 (dB);BLER;BER\r\n2,0;1%;\r\n1,0;0,5;0,1\r\n",
        "EbNo_dB\tframes\tframe_errors\tFER\n1\t10\t5\t5e-1\n2\t100\t1\t1e-2\n",
        "# Eb/N0 [dB]  FER\n 1.0   0.5\n 2.0   0.01\n",
        "# Es/N0 | Eb/N0 || BER | FER\n#  (dB) |  (dB) || | \n -2 | 1.00 || 0.1 | 0.5\n -1 | 2 || 0 | 0.01\n",
        "1 0.5\n2 0.01\n3 0\n",
    ],
)
def test_an_outside_curve(text, drawn, tmp_path):
    (tmp_path / "theirs.csv").write_text(text, encoding="utf-8")
    plot([RUNS[0], tmp_path / "theirs.csv"], tmp_path / "a.svg")
    assert legend_of(drawn[0]) == ["run 1", "theirs"] and lines_of(drawn[0])[1] == [[1, 0.5], [2, 0.01]]


def test_a_file_of_several_curves(drawn, tmp_path):
    (tmp_path / "paper.csv").write_text("decoder,list,ebn0_db,fer\nSCL,2,1,0.5\nSCL,2,2,0.1\nSCL,8,1,0.2\n")
    plot(tmp_path / "paper.csv", tmp_path / "a.svg")
    assert legend_of(drawn[0]) == ["paper SCL 2", "paper SCL 8"]
    assert lines_of(drawn[0]) == [[[1, 0.5], [2, 0.1]], [[1, 0.2]]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("snr,fer\n1,0.5\n", "over snr"),
        ("ebn0,ber\n1,0.5\n", "has no fer to draw, only ber"),
        ("ebn0,sc\n1,0.5\n", "no column named fer"),
        ("ebn0,fer\n1,50\n", "line 2: 50 is no error rate"),
        ("ebn0,fer\n1,0.5\n1,0.4\n", "line 3: a second row"),
        ("ebn0,fer\n1,high\n", "must be a number"),
        ("ebn0,fer\n", "no row"),
        ("ebn0,FER (x1e-3)\n1,0.5\n", "unit of the column"),
        ("ebn0,log FER\n1,0.5\n", "unit of the column"),
        ("ebn0 (lin),fer\n-1,0.5\n", "must be positive"),
        ("ebn0,fer,ber\n1,0.5,0.1\nebn0,ber,fer\n2,0.01,0.1\n", "line 3: a second header"),
    ],
)
def test_an_outside_curve_that_cannot_be_drawn(text, message, tmp_path):
    (tmp_path / "theirs.csv").write_text(text)
    with pytest.raises(DlsclError, match=message):
        plot(tmp_path / "theirs.csv", tmp_path / "a.svg")


def test_a_beta_as_an_array_and_points_that_are_no_curve(drawn, tmp_path):
    plot(np.array([[1, 0.25], [-0.5, 1]]), tmp_path / "a.svg")
    assert drawn[0].images[0].get_array().tolist() == [[0, 0.25], [-0.5, 0]]
    with pytest.raises(DlsclError, match="several runs"):
        plot(RUNS[0] + RUNS[1], tmp_path / "a.svg")


@pytest.mark.filterwarnings("error::dlscl.DlsclWarning")
@pytest.mark.parametrize(
    ("text", "curves"),
    [
        (
            "EbN0,FER_1,FER_2,FER_4,FER_8\n1,0.9,0.8,0.7,0.5\n2,0.2,0.18,0.15,0.1\n",
            {"1": [1, 0.9, 2, 0.2], "2": [1, 0.8, 2, 0.18], "4": [1, 0.7, 2, 0.15], "8": [1, 0.5, 2, 0.1]},
        ),
        ("Eb/N0,SC BLER,BLER (L=8),raw BER\n1,0.5,0.2,0.1\n2,0.1,,0.1\n", {"SC": [1, 0.5, 2, 0.1], "L=8": [1, 0.2]}),
        ("EbN0_a,FER_a,EbN0_b,FER_b\n1,0.5,1.5,0.2\n2,0.1,,\n", {"a": [1, 0.5, 2, 0.1], "b": [1.5, 0.2]}),
        ("ebn0,fer,fer_low,fer_high\n1,0.5,0.4,0.6\n", {"": [1, 0.5]}),
        *(
            (text, {"1": [1, 0.9, 2, 0.2], "8": [1.5, 0.1, 2.5, 0.01]})
            for text in (
                "list,EbN0,FER\n1,1,0.9\n1,2,0.2\n8,1.5,0.1\n8,2.5,0.01\n",
                "paths,EbN0,FER\n1,1,0.9\n,2,0.2\n8,1.5,0.1\n,2.5,0.01\n",
                "EbN0,FER,paths\n1,0.9,1\n1.5,0.1,8\n2,0.2,1\n2.5,0.01,8\n",
                "ebn0_db,frames,frame_errors,name\n1,100,90,1\n2,100,20,1\n1.5,100,10,8\n2.5,100,1,8\n",
            )
        ),
        (",Es/N0,list,EbN0,FER\n0,-2,1,1,0.9\n1,-1,1,2,0.2\n2,-2,8,1,0.1\n", {"1": [1, 0.9, 2, 0.2], "8": [1, 0.1]}),
        ("frames,EbN0,FER\n100,1,0.9\n100,2,0.2\n900,3,0.1\n900,4,0.01\n", {"": [1, 0.9, 2, 0.2, 3, 0.1, 4, 0.01]}),
        ("EbN0,FER,why\n1,0.9,low Eb/N0\n2,0.2,\n3,0.1,high Eb/N0\n", {"": [1, 0.9, 2, 0.2, 3, 0.1]}),
        ("EbN0,FER (%)\n1,0.9\n2,0.2\n3,0.01\n", {"": [1, 0.009, 2, 0.002, 3, 0.0001]}),
        ("EbN0  FER [%]\n1 0.9\n2 0.2%\n", {"": [1, 0.009, 2, 0.002]}),
        ("EbN0;BLER in percent\n1 dB;0,9\n", {"": [1, 0.009]}),
        ("Eb/N0 ratio,FER （％）\n-,-\n1,0.9\n", {"": [1, 0.009]}),
        ("list,EbN0,FER\n1,1,0.9\n1.0,2,0.2\n8,1,0.1\n", {"1": [1, 0.9, 2, 0.2], "8": [1, 0.1]}),
        ("name,EbN0,FER\nSC,1,0.9\nsc.,2,0.2\n", {"": [1, 0.9, 2, 0.2]}),
        ("EbN0,log10(FER)\n1,-2\n", {"": [1, 0.01]}),
        ("Eb/N0 (linear),FER\n1,0.5\n10,0.1\n", {"": [0, 0.5, 10, 0.1]}),
        ("Eb/N0,FER\nlinear,%\n100,0.5\n", {"": [20, 0.005]}),
    ],
)
def test_each_curve_of_a_table_is_drawn_in_its_unit(text, curves, drawn, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    plot(tmp_path / "t.csv", tmp_path / "a.svg")
    assert legend_of(drawn[0]) == [f"t {part}".strip() for part in curves]
    assert [np.ravel(line).tolist() for line in lines_of(drawn[0])] == list(map(pytest.approx, curves.values()))


def test_two_curves_with_no_names_are_pointed_out(tmp_path):
    (tmp_path / "t.csv").write_text("EbN0,FER\n1,0.9\n2,0.3\n\n1.5,0.1\n2.5,0.01\n")
    with pytest.warns(DlsclWarning, match="looks like several"):
        plot(tmp_path / "t.csv", tmp_path / "a.svg")


def test_a_name_in_latin_1(command, drawn):
    name = os.fsdecode("größe".encode("latin-1"))
    Path(f"{name}.csv").write_text("EbN0,FER\n1,0.9\n")
    plot(f"{name}.csv", f"{name}.pdf", title=name)
    assert legend_of(drawn[0]) == ["größe"] == [drawn[0].get_title()]
    assert command("plot", f"{name}.csv", "-o", f"{name}.svg")[0] == 0
