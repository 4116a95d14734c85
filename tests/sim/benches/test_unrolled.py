"""The unrolled decoder's Verilog through the benches, the commands and the bundle."""

import json
import subprocess

import numpy as np
import pytest

from dlscl import decode, load_design
from dlscl.kernels import decode_frames
from dlscl_rtl import describe
from dlscl_rtl.verilog import ASSERTIONS, NO_INITIAL_VALUES
from dlscl_sim import decode_rtl, generate, verify
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.stimuli import noisy_frames
from scripts.signoff.trial import Trial

UNROLLED = {"decoder.list_size": 1, "decoder.strategy": "prune", "hardware.architecture": "unrolled"}
SHAPES = {
    "in any order": {"hardware.in_order": False},
    "folded, in order, with short tags": {"hardware.interval": 4, "hardware.tag_bits": 2},
    "N = 8, no CRC": {"code.length": 8, "code.payload": 3, "code.crc": "none", "decoder.retries": 0},
}


@pytest.fixture
def shaped(small_design):
    return lambda shape: load_design(small_design, UNROLLED | SHAPES[shape])


@pytest.mark.parametrize("shape", SHAPES)
def test_it_survives_rough_traffic(shaped, shape):
    assert Trial(SimulatedDecoder(shaped(shape)), [shaped(shape)], 400, seed=1, resets=2).problems() == []


@pytest.mark.parametrize("ebn0_db", [4, -20], ids=["working", "overloaded"])
def test_a_frame_takes_a_cycle_for_each_attempt(shaped, ebn0_db):
    design = shaped("in any order")
    llrs, predicted = noisy_frames(design, 200, ebn0_db, np.random.default_rng(0)), describe(design)["cycles"]
    report, attempts = verify(design, llrs=llrs / design.numbers.scale), decode_frames(design, llrs).attempts
    assert (report.frames, report.details) == (200, [])
    assert (report.cycles["first_attempt"], report.cycles["frame_interval"]) == (predicted["first_attempt"], 1)
    assert report.cycles["sustained"] == pytest.approx(attempts.mean(), rel=0.05)
    latencies = predicted["first_attempt"] + predicted["retry"] * (attempts - 1)
    assert report.cycles["mean"] == pytest.approx(latencies.mean(), abs=0.01)
    assert report.cycles["percentile_99_9"] == report.cycles["worst"] == predicted["worst"]


def test_decode_rtl_puts_the_results_back_in_order(shaped):
    design = shaped("in any order")
    llrs = noisy_frames(design, 50, 1, np.random.default_rng(0)) / design.numbers.scale
    model, rtl = decode(design, llrs), decode_rtl(design, llrs)
    assert len(set(model.attempts)) > 1
    assert all(np.array_equal(value, getattr(rtl, name)) for name, value in vars(model).items())


@pytest.mark.parametrize("shape", list(SHAPES)[:2])
@pytest.mark.parametrize(("define", "plusargs"), [(ASSERTIONS, ["+strict"]), (NO_INITIAL_VALUES, [])])
def test_the_bundles_testbench_passes_with_no_x(icarus, shaped, tmp_path, shape, define, plusargs):
    generate(shaped(shape), tmp_path)
    sources = ["tb/dlscl_decoder_tb.v", "dlscl_decoder.v"]
    subprocess.run(["iverilog", "-g2012", f"-D{define}", "-o", "bench.vvp", *sources], cwd=tmp_path, check=True)
    run = subprocess.run(["vvp", "bench.vvp", *plusargs], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "PASS: 12 frames" in run.stdout, run.stdout[-400:]
    assert "A frame is one beat" in (tmp_path / "dlscl_decoder.md").read_text()


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (["generate", "unrolled-sc", "--block", "sorter"], "part of the core"),
        (["verify", "plus-l1", "--set", "hardware.interval=2"], 'needs hardware.architecture = "unrolled"'),
        (["synth", "unrolled-plus", "--set", "decoder.list_size=2"], "list_size = 1"),
    ],
)
def test_a_command_refuses_what_cannot_be_built(command, words, reason):
    status, _, error = command(*words)
    assert (status, reason in error) == (2, True), error


def test_info_explains_a_design_that_cannot_be_unrolled(command):
    summary = json.loads(command("info", "unrolled-plus", "--set", "decoder.guard=true", "--json")[1])
    assert summary["cycles"] is None
    assert "guard = false" in summary["no_rtl"]


def test_the_retrying_preset_has_the_error_rate_of_a_list_of_8():
    design, rng = load_design("unrolled-plus"), np.random.default_rng(0)
    decoded = decode_frames(design, noisy_frames(design, 100_000, 4.5, rng))
    assert 1e-3 < 1 - decoded.crc_ok.mean() < 2.1e-3
