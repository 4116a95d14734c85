import numpy as np
import pytest

from dlscl import load_design
from dlscl.kernels import decode_frames
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.stimuli import noisy_frames
from scripts.signoff import preset_rates


def test_the_cycle_model_and_the_rtl_give_one_rate(small_design):
    design, rng = load_design(small_design), np.random.default_rng(0)
    decoder, noise = SimulatedDecoder(design), preset_rates.worst_noise(design, 3.0, rng)[:40]
    assert set(decode_frames(design, noise).attempts) == {design.decoder.retries + 1}
    for llrs in (noisy_frames(design, 100, 2.0, rng), noise):
        modelled = preset_rates.modelled_cycles(design, preset_rates.modelled_latencies(design, llrs))
        assert preset_rates.streamed_cycles(decoder, llrs, 3) == pytest.approx(modelled, rel=0.005)


def test_a_sample_holds_its_share_of_rare_slow_frames():
    rng = np.random.default_rng(0)
    latencies = rng.permutation(np.where(np.arange(100_000) < 100, 50_000, 200))
    assert (preset_rates.representative(latencies, latencies, 4000, rng) == 50_000).sum() == 4
