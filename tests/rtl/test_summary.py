"""The predictions here are held to the RTL by the benches' tests."""

import json

import numpy as np
import pytest

from dlscl import load_design, preset_names
from dlscl_rtl import describe
from dlscl_rtl.cycles.timing import Timing


@pytest.mark.parametrize(("preset", "budget"), [("fast-l8", 160), ("fast-1024-l8", 950), ("fast-1024-l1", 450)])
def test_fast_presets_keep_their_cycle_budgets(preset, budget):
    assert describe(load_design(preset))["cycles"]["first_attempt"] <= budget


def test_ranking_is_no_slower_than_an_attempt():
    cycles = describe(load_design("fast-l8"))["cycles"]
    assert cycles["ranking"] <= cycles["first_attempt"]


def test_the_5g_core_sustains_a_block_every_800_cycles():
    assert describe(load_design("nr-l8"))["cycles"]["frame_interval"] <= 800


def test_a_late_flip_skips_most_of_the_work():
    timing = Timing(load_design("paper-l8"))
    early, late = (timing.latency([15, p], passed=False) - timing.latency([15], passed=False) for p in (15, 120))
    assert late < early / 4


def test_operations_are_counted_as_in_the_paper(command, tmp_path):
    beta = np.eye(88)
    beta[3, 7] = beta[7, 3] = 0.011
    beta[0, 1] = beta[1, 0] = 1e-5  # rounds to zero
    np.save(tmp_path / "beta.npy", beta)
    _, out, _ = command("info", "paper-l1", "--set", "decoder.beta=beta.npy", "--json")
    metric = json.loads(out)["metric"]
    assert (metric["multiplications"], metric["additions"]) == (90, 2)


@pytest.mark.parametrize("preset", preset_names())
def test_presets_have_cheap_metrics(preset):
    metric = describe(load_design(preset))["metric"]
    assert metric["multiplications"] <= (1100 if preset.startswith("paper") else 0)
    assert metric["ln_exp"] == 0
    assert metric["additions"] <= (300 if preset.startswith("plus") else 1100)


def test_info_lists_presets_and_explains_a_design_with_no_rtl(command):
    assert "paper-l4" in command("info")[1]
    status, out, _ = command("info", "paper-l1", "--set", "arithmetic.kind=float")
    assert status == 0
    assert "no RTL: floating point" in out
