import csv
import json
import re
import signal
import subprocess
import sys
import time

import pytest

from dlscl.design.loading import load_design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl_cli.main import main
from dlscl_sim.montecarlo import Point, simulate, sweep_widths
from dlscl_sim.montecarlo.points import ebn0_at
from dlscl_sim.montecarlo.ranges import parse_ebn0

DESIGN = load_design("paper-l1")


def test_a_point_ends_on_errors_or_exactly_on_the_cap():
    noisy, clean = simulate(DESIGN, [4, 9], errors=1000, max_frames=100_001)
    assert 1000 <= noisy.frame_errors < 1200
    assert (clean.frames, clean.frame_errors, clean.mean_attempts) == (100_001, 0, pytest.approx(1, abs=1e-4))


def test_counts_depend_on_the_seed_and_not_on_the_workers():
    one, three, other = (simulate(DESIGN, 4, errors=2000, seed=s, workers=w) for s, w in ((1, 1), (1, 3), (2, 1)))
    assert one == three != other


def test_the_rates_follow_from_the_counts():
    point = Point(ebn0_db=0, frames=200, frame_errors=10, bit_errors=16, retries=50, payload_bits=4)
    assert (point.fer, point.ber, point.mean_attempts) == (0.05, 0.02, 1.25)


def test_the_interval_is_clopper_and_pearsons():
    def interval(errors, frames):
        return Point(ebn0_db=0, frames=frames, frame_errors=errors, payload_bits=1).fer_interval

    assert interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01))
    assert interval(5, 20) == pytest.approx((0.0866, 0.4910), abs=1e-4)


def test_files_hold_the_design_and_seed_and_a_longer_run_extends_them(tmp_path):
    simulate(DESIGN, [4, 5], max_frames=777, seed=3, output=tmp_path / "run")
    extended = simulate(DESIGN, 4, errors=10**6, max_frames=5000, seed=3, output=tmp_path / "run.csv")
    assert extended == simulate(DESIGN, 4, errors=10**6, max_frames=5000, seed=3)
    document = json.loads((tmp_path / "run.json").read_text())
    assert (document["version"], document["seed"], load_design(document["design"])) == (1, 3, DESIGN)
    rows = list(csv.DictReader((tmp_path / "run.csv").read_text().splitlines()))
    assert [(row["frames"], row["seed"]) for row in rows] == [("5000", "3"), ("777", "3")]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["run.csv", "run.json"]


def test_other_results_and_other_files_are_left_alone(tmp_path):
    simulate(DESIGN, 4, output=tmp_path / "run")
    (tmp_path / "notes.json").write_text('{"mine": 1}')
    (tmp_path / "table.csv").write_text("a,b")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for design, seed, name, message in (
        (DESIGN, 1, "run", "seed 0"),
        (load_design("paper-l1", {"decoder.beta": load_design("paper-l2").decoder.beta}), 0, "run", "another design"),
        (DESIGN, 0, "notes", "not a result file"),
        (DESIGN, 0, "table", "exists"),
    ):
        with pytest.raises(DlsclError, match=message):
            simulate(design, 4, seed=seed, output=tmp_path / name)
    assert before == {path: path.read_bytes() for path in tmp_path.iterdir()}


def test_two_runs_cannot_share_an_output(tmp_path):
    def second_run(_point):
        simulate(DESIGN, 4, output=tmp_path / "run")

    with pytest.raises(DlsclError, match="another simulation"):
        simulate(DESIGN, 4, output=tmp_path / "run", progress=second_run)


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_resumes_with_no_frame_counted_twice(tmp_path, stop):
    path = tmp_path / "run.json"

    def saved_frames():
        return json.loads(path.read_text())["points"][0]["frames"] if path.exists() else 0

    command = [sys.executable, "-m", "dlscl_cli", "simulate", "paper-l1", "--ebn0", "6", "--errors", "1e9", "-o", path]
    with subprocess.Popen([*command, "--workers", "1"], preexec_fn=lambda: signal.signal(2, signal.SIG_DFL)) as run:
        while run.poll() is None and not saved_frames():
            time.sleep(0.02)
        run.send_signal(stop)
    assert run.returncode == (130 if stop == signal.SIGINT else -stop)
    saved, seen = saved_frames(), []
    limits = {"errors": 10**9, "max_frames": saved + 100_000}
    assert simulate(DESIGN, 6, output=path, progress=seen.append, **limits) == simulate(DESIGN, 6, **limits)
    assert seen[0].frames == saved > 0


def test_ranges():
    assert parse_ebn0("4:0.1:4.3,-1, 4") == [4, 4.1, 4.2, 4.3, -1]
    assert parse_ebn0("2:-1:0") == [2, 1, 0]
    assert ebn0_at([(1, 1e-2), (2, 1e-4)], 1e-3) == pytest.approx(1.5)
    assert ebn0_at([(1, 1e-2), (2, 1e-4)], 1e-5) is None


@pytest.mark.parametrize(
    ("words", "cause"),
    [(["--ebn0", text], "must be a value, a list") for text in ("4:6", "nan", "")]
    + [(["--ebn0", text], "must lead to STOP") for text in ("4:0:6", "6:1:4", "0:1e-9:1")]
    + [
        (["--ebn0", "900"], "within ±60 dB"),
        (["--ebn0", "4", "--errors", "0"], "errors must be"),
        (["--ebn0", "4", "--seed", "-1"], "seed must be"),
        (["--ebn0", "4", "--workers", "0"], "workers must be"),
    ],
)
def test_bad_arguments_exit_with_2(words, cause, command):
    status, printed, message = command("simulate", "paper-l1", *words)
    assert (status, printed) == (2, "") and message.startswith("dlscl: error:") and cause in message


def test_the_command_prints_json_or_a_table(capsys):
    assert main(["simulate", "paper-l1", "--ebn0", "-1:5:4", "--json"]) == 0
    points = json.loads(capsys.readouterr().out)["points"]
    assert points == [point.to_dict() for point in simulate(DESIGN, [-1, 4])]
    assert main(["simulate", "paper-l1", "--ebn0", "4"]) == 0
    header, _, row = (re.split(r"(?<!%) +", line.strip()) for line in capsys.readouterr().out.splitlines())
    cells, point = dict(zip(header, row, strict=True)), points[1]
    assert [cells["errors"], cells["undetected"]] == [f"{point[key]:,}" for key in ("frame_errors", "undetected")]
    assert [cells["FER"], cells["BER"]] == [f"{point[key]:.2e}" for key in ("fer", "ber")]
    assert cells["95% interval"] == f"{point['fer_low']:.1e}..{point['fer_high']:.1e}"


def test_a_sweep_finds_coarse_words_worse():
    design = load_design("paper-l1", ["decoder.retries=0"])
    with pytest.warns(DlsclWarning, match="4/2/7/8"):
        ideal, *rows = sweep_widths(design, {"channel_bits": [4, 7, 8], "fraction_bits": [2]}, fer=0.02, errors=300)
    assert ideal["kind"] == "float" and 4.9 < ideal["ebn0_db"] < 5.3
    assert [row["channel_bits"] for row in rows] == [4, 7]
    assert rows[0]["loss_db"] > 0.3 and abs(rows[1]["loss_db"]) < 0.03
