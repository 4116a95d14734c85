"""The sign-off's cache of simulations: it repeats what changed, and only that."""

from dataclasses import replace

import numpy as np
import pytest

from dlscl import load_design
from dlscl_sim.benches.run import Observation, Run, SimulatedDecoder
from dlscl_sim.benches.transactions import Result, frames_of
from scripts.signoff.recording import RecordedDecoder

STEPS = [("isolated", [0])]


@pytest.fixture
def simulations(monkeypatch, tmp_path):
    """Stands in for the simulator, with an empty cache. Holds each run that it made; `+crash` makes one fail."""
    runs = []

    def simulate(self, frames, steps, *, coverage, seed=0, plusargs=()):
        seen = Observation(0, "isolated", Result("01", attempts=3, flips=(5, 7)), cycles=len(runs))
        runs.append(Run([replace(seen, result=None, fault="broke off") if "+crash" in plusargs else seen]))
        if coverage:
            coverage.write_text("counts")
        return runs[-1]

    monkeypatch.setenv("DLSCL_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(SimulatedDecoder, "run", simulate)
    return runs


@pytest.fixture
def decoder(small_design):
    return RecordedDecoder(load_design(small_design), "module one;")


@pytest.fixture
def frames(decoder):
    return frames_of(decoder.design, np.eye(2, 32, dtype=int))


def test_only_a_changed_run_is_simulated_again(simulations, decoder, frames):
    for _ in range(2):
        runs = [
            decoder.run(frames, STEPS),
            decoder.run(frames[::-1], STEPS),
            decoder.run(frames, [("streamed", [0])]),
            decoder.run(frames, STEPS, seed=1),
            decoder.run(frames, STEPS, plusargs=["+mutant=1"]),
            RecordedDecoder(decoder.design, "module other;").run(frames, STEPS),
        ]
        assert runs == simulations


def test_a_run_that_broke_off_is_not_kept(simulations, decoder, frames):
    assert [decoder.run(frames, STEPS, plusargs=["+crash"]) for _ in range(2)] == simulations


def test_coverage_is_kept_with_its_run(simulations, decoder, frames, tmp_path):
    for coverage in (None, tmp_path / "first", tmp_path / "second"):
        decoder.run(frames, STEPS, coverage=coverage)
    assert (len(simulations), (tmp_path / "second").read_text()) == (2, "counts")
