import sys

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.training import Settings, train
from dlscl.training.samples import default_ebn0
from dlscl.training.sparsity import largest, mac_cycles, within_cycles
from dlscl_sim.montecarlo import simulate

SMALL = {"code": {"length": 32, "payload": 12, "crc": "crc6"}, "decoder": {"list_size": 1, "retries": 1}}


def unmended(trained, metric, retries):
    rows = trained.summary["held_out"]
    return next(row["unmended"] for row in rows if (row["metric"], row["retries"]) == (metric, retries))


def test_the_papers_recipe_gives_a_symmetric_beta_that_beats_llr(tmp_path):
    trained = train(load_design(SMALL), Settings(samples=8192, steps=2000, learning_rate=4e-4, entries=150))
    trained.save(tmp_path / "beta.npy")
    design = load_design(SMALL, {"decoder.beta": tmp_path / "beta.npy"})
    matrix = design.beta.matrix
    assert (matrix == matrix.T).all() and (np.diag(matrix) == 1).all()
    assert 18 < np.count_nonzero(matrix) <= 150
    assert (matrix * 1024 % 1 == 0).all()
    assert unmended(trained, "genie", 1) < unmended(trained, "beta", 1) < 0.95 * unmended(trained, "llr", 1)
    with_beta, without = (simulate(d, 5, errors=10**6, max_frames=10**5)[0].fer for d in (design, load_design(SMALL)))
    assert with_beta < without


def test_powers_of_two_within_every_budget(tmp_path):
    design = load_design("paper-l1", ["hardware.mac_lanes=8", "decoder.beta=missing.json"])
    budgets = {"entries": 150, "candidates": 24, "mac_cycles": 40}
    trained = train(design, Settings(samples=8192, steps=500, recipe="ranking", power_of_two=True, **budgets))
    trained.save(tmp_path / "beta.json")
    beta = load_design("paper-l1", {"decoder.beta": tmp_path / "beta.json"}).beta
    entries = beta.coefficients(10)
    assert (np.bitwise_count(abs(entries)) <= 1).all()
    assert len(beta.candidates) == 24 and 100 < np.count_nonzero(entries) <= 150
    assert mac_cycles(entries != 0, design.polar.information % 8) <= 40
    assert unmended(trained, "beta", 1) < 0.85 * unmended(trained, "llr", 1)


def test_trained_costs_beat_the_formula(tmp_path):
    design = load_design("plus-l1", ["decoder.costs="])
    trained = train(design, Settings(ebn0_db=4, samples=16384, steps=80))
    assert unmended(trained, "trained", 8) < unmended(trained, "untrained", 8)
    trained.save(tmp_path / "costs.json")
    assert load_design("plus-l1", {"decoder.costs": tmp_path / "costs.json"}).inversion_costs.offsets.any()


@pytest.mark.parametrize("strategy", ["flip", "prune"])
def test_a_5g_code_trains_alike_on_any_number_of_workers(strategy, tmp_path):
    decoder = {"list_size": 2, "strategy": strategy}
    design = load_design({"code": {"nr": "uci", "payload": 14, "coded": 50}, "decoder": decoder})
    for workers in (1, 3):
        train(design, Settings(ebn0_db=3, samples=600, steps=5), workers=workers).save(tmp_path / f"{workers}.json")
    assert (tmp_path / "1.json").read_bytes() == (tmp_path / "3.json").read_bytes()


def test_the_default_ebn0_is_the_papers_unless_nothing_fails_there():
    assert default_ebn0(load_design("paper-l8"), 0) == 5
    assert 2 < default_ebn0(load_design("fast-1024-l1"), 0) < 3


@pytest.mark.parametrize(
    ("overrides", "settings", "message"),
    [
        (["code.crc=none", "decoder.retries=0"], {}, "needs a CRC"),
        ([], {"entries": 50}, "at least 88"),
        ([], {"ebn0_db": 12}, "lower Eb/N0"),
        ([], {"samples": 0}, "samples must be"),
        (["decoder.strategy=prune"], {"power_of_two": True}, "applies to a β"),
    ],
)
def test_bad_requests(overrides, settings, message):
    with pytest.raises(DlsclError, match=message):
        train(load_design("paper-l1", overrides), Settings(**settings))


def test_without_torch_the_error_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    with pytest.raises(DlsclError, match=r'pip install "\.\[train\]"'):
        train(load_design("paper-l1"))


def test_pruning_keeps_pairs_together_and_fills_whole_cycles():
    scores = np.array([[np.inf, 3, 1], [3, np.inf, 2], [1, 2, np.inf]])
    assert largest(scores, 6).tolist() == (scores >= 3).tolist()
    kept = within_cycles(scores, np.array([0, 1, 0]), 3)
    assert kept.astype(int).tolist() == [[1, 1, 0], [1, 1, 1], [0, 0, 1]]


def test_widths_that_lose_the_llrs_are_pointed_out():
    with pytest.warns(DlsclWarning, match="saturate"):
        design = load_design("paper-l1", {"arithmetic.fraction_bits": 5})
        train(design, Settings(ebn0_db=4.0, samples=64, steps=1, recipe="ranking"), workers=1)
