"""The whole decoder against the model."""

import json

import numpy as np
import pytest

from dlscl import decode, load_design, transmit
from dlscl_rtl.cycles.timing import Timing
from dlscl_sim import decode_rtl, verify
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.benches.stimuli import clean_frames, noisy_frames
from dlscl_sim.benches.transactions import frames_of
from scripts.signoff.random_designs import random_design
from scripts.signoff.trial import Trial


@pytest.mark.parametrize("preset", ["paper-l1", "paper-l4", "fast-l8", "fast-1024-l1", "plus-l1", "plus-l2"])
def test_preset_equals_the_model_and_the_predicted_cycles(preset):
    design = load_design(preset)
    report, timing = verify(design, frames=50), Timing(design)
    assert (report.frames, report.details) == (50, [])
    assert report.retried > report.not_mended > 0
    assert (report.nested > 0) == preset.startswith("plus")
    assert report.cycles["first_attempt"] == timing.first_attempt
    tolerance = 0 if design.hardware.frames == 1 else 0.1
    assert report.cycles["frame_interval"] == pytest.approx(timing.frame_interval, rel=tolerance)
    assert report.cycles["frame_interval"] < report.cycles["sustained"] < 1.1 * report.cycles["mean"]
    assert timing.first_attempt < report.cycles["mean"] < report.cycles["worst"] <= timing.worst


ODD_SHAPES = {
    "N = 8": ["code.length=8", "code.payload=2", "code.crc=0xB", "decoder.list_size=4", "decoder.retries=8"],
    "one bit, a list that never fills": ["code.length=8", "code.payload=1", "code.crc=none", "decoder.retries=0"],
    "P = 1": ["hardware.pes=1"],
    "no CRC": ["code.crc=none", "decoder.retries=0", "decoder.list_size=1"],
    "no retries, rate 1": ["decoder.retries=0", "code.payload=26", "decoder.list_size=4"],
    "N = 1024": ["code.length=1024", "code.payload=500", "code.crc=crc11", "hardware.pes=8", "decoder.retries=1"],
    "nested retries": ["decoder.strategy=prune", "decoder.retries=12", "code.crc=crc11"],
    "the guard": ["decoder.guard=true", "decoder.list_size=4"],
    "three frames that flip, with short tags": ["hardware.frames=3", "hardware.tag_bits=2"],
    "two frames of plain SC, guarded": ["hardware.frames=2", "decoder.list_size=1", "decoder.guard=true"],
    "six frames that nest, in any order": ["hardware.frames=6", "decoder.strategy=prune", "hardware.in_order=false"],
    "other tools' codes": ["code.systematic=true", "code.bit_reversed=true", "decoder.list_size=1"],
    "merged f, with flips": ["hardware.frames=5", "hardware.frames_per_unit=2", "hardware.merge_f=true"],
    "a word unit": ["hardware.frames=5", "hardware.pes=8", "hardware.word_unit=true", "decoder.strategy=prune"],
}


@pytest.mark.parametrize("shape", ODD_SHAPES)
def test_odd_shape_survives_rough_traffic(shape, small_design):
    design = load_design(small_design, ODD_SHAPES[shape])
    assert Trial(SimulatedDecoder(design), [design], 24 if shape == "N = 1024" else 120, seed=1).problems() == []


@pytest.mark.parametrize("seed", range(4))
def test_random_design_survives_rough_traffic(seed, tmp_path):
    design = random_design(np.random.default_rng(seed), tmp_path, longest=32)
    assert Trial(SimulatedDecoder(design), [design], 120, seed).problems() == []


@pytest.mark.parametrize("in_order", [True, False])
def test_one_frames_retries_do_not_stall_the_others(small_design, in_order):
    """Behind a hopeless frame, clean ones finish long before it does, whether or not they may overtake it."""
    keys = ["hardware.frames=6", "decoder.strategy=prune", f"hardware.in_order={in_order}"]
    design, rng = load_design(small_design, keys), np.random.default_rng(0)
    noise = noisy_frames(design, 50, -20, rng)
    hopeless = noise[~decode(design, noise / 2).crc_ok][:1]
    frames = frames_of(design, np.concatenate([hopeless, clean_frames(design, 12, rng)]))
    run = SimulatedDecoder(design).run(frames, [("streamed", list(range(13)))])
    retried, *clean = (seen.cycles for seen in run.observations)
    if in_order:
        assert clean == sorted(clean)
        assert 0 < clean[-1] - retried <= 12 * 4  # they were waiting in the reorder buffer
    else:
        assert max(clean) < retried


def test_the_last_retry_mends_some_frames(small_design):
    report = verify(load_design(small_design), frames=400)
    assert report.mismatches == 0
    assert report.mended_by_last_retry > 0


def test_decoding_with_the_rtl_gives_the_models_results(small_design, command, tmp_path):
    design = load_design(small_design)
    llrs = transmit(design, np.random.default_rng(0).integers(2, size=(40, 10)), 1.0)
    model, rtl = decode(design, llrs), decode_rtl(design, llrs)
    assert model.attempts.max() > 1
    for name, values in vars(model).items():
        np.testing.assert_array_equal(getattr(rtl, name), values)
    np.save(tmp_path / "llrs.npy", llrs)
    outputs = [json.loads(command("decode", small_design, "llrs.npy", "--json", *flag)[1]) for flag in ([], ["--rtl"])]
    assert outputs[0] == outputs[1]


def test_the_authors_matrix_runs_as_it_is(shared_data):
    overrides = {"code.crc": "crc16", "decoder.beta": shared_data / "beta" / "cormat_N128_K64_C16.npy"}
    report = verify(load_design("paper-l1", overrides), frames=60)
    assert report.mismatches == 0
    assert report.retried > 5
