"""The rules of docs/arithmetic.md, and the traps that other polar decoders fall into."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dlscl.decoding.arithmetic import FixedPoint, hard_decision
from dlscl.decoding.flip_metrics import smallest
from dlscl.decoding.sorter import prune
from dlscl.design.loading import load_design
from dlscl.errors import DlsclError
from dlscl.frames import transmit
from dlscl.reference import decode_reference

NUMBERS = FixedPoint(channel_bits=6, fraction_bits=1, llr_bits=7, metric_bits=8)


def design_of(*overrides):
    return load_design({"code": {"length": 64, "payload": 24, "crc": "crc11"}}, overrides)


def payloads_of(design, frames):
    return np.random.default_rng(0).integers(0, 2, (frames, design.scheme.payload_bits), np.uint8)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=1, max_size=12), st.integers(0, 14))
def test_the_sorter_keeps_the_smallest(paths, room):
    incumbents, penalties = np.array(paths).T
    metrics, list_size = np.concatenate([incumbents, incumbents + penalties]), len(paths) + room
    kept, dropped = prune(incumbents, incumbents + penalties, list_size)
    assert len(set(kept)) == len(kept)
    assert sorted(metrics[kept]) == sorted(metrics)[:list_size]
    assert sorted(dropped) == ([] if room else sorted(set(range(len(metrics))) - set(kept)))
    assert all(index == slot for slot, index in enumerate(kept) if index < len(paths))


def test_ties():
    assert prune(np.array([0, 3]), np.array([3, 9]), 2)[0].tolist() == [0, 1]
    assert prune(np.array([0, 5, 5]), np.array([1, 9, 9]), 3)[0].tolist() == [0, 3, 2]
    assert smallest(np.array([4, 1, 4, 1]), 3).tolist() == [1, 3, 0]
    assert hard_decision(np.array([-1, 0, -0.0, 1])).tolist() == [1, 0, 0, 0]


def test_the_quantiser_rounds_halves_away_from_zero_and_saturates_symmetrically():
    real = np.array([0, np.nextafter(0.25, 0), 0.25, 0.74, 0.75, 1.25, 15.24, 15.25, 16, 1e308, np.inf])
    steps = [0, 0, 1, 1, 2, 3, 30, 31, 31, 31, 31]
    assert NUMBERS.quantise(real).tolist() == steps
    assert (-NUMBERS.quantise(-real)).tolist() == steps
    assert NUMBERS.quantise(np.array([-128], np.int8)).tolist() == [-31]


def test_g_and_metrics_saturate():
    a, b = np.array([63, 63, -63, 5]), np.array([63, -63, -63, 2])
    assert NUMBERS.g(a, b, np.array([0, 1, 0, 1])).tolist() == [63, -63, -63, -3]
    assert NUMBERS.f(a, b).tolist() == [63, -63, 63, 2]
    assert NUMBERS.charge(np.array([250, 3]), np.array([63, 4])).tolist() == [255, 7]


@pytest.mark.parametrize("kind", ["fixed", "float"])
def test_a_frame_of_zeros_is_erased_and_not_good(kind):
    result = decode_reference(design_of(f"arithmetic.kind={kind}", "decoder.retries=4"), np.outer([0, 1], np.ones(64)))
    assert not result.payload.any()
    assert (result.erased.tolist(), result.crc_ok.tolist()) == ([True, False], [False, True])
    assert result.attempts.tolist() == [1, 1]


@pytest.mark.parametrize("kind", ["fixed", "float"])
@pytest.mark.parametrize("nodes", ["leaf", "fast"])
@pytest.mark.parametrize("magnitude", [0.5, 1e30, np.inf])
def test_extreme_llrs_decode_and_a_positive_one_means_zero(kind, nodes, magnitude):
    design = design_of(f"arithmetic.kind={kind}", f"decoder.nodes={nodes}")
    payloads = payloads_of(design, 3)
    llrs = np.where(design.scheme.encode(payloads), -magnitude, magnitude)
    result = decode_reference(design, design.numbers.quantise(llrs))
    assert result.crc_ok.all() and np.array_equal(result.payload, payloads)


@pytest.mark.parametrize("strategy", ["flip", "prune"])
def test_certain_bits_that_contradict_each_other_make_no_nan(strategy):
    design = design_of("arithmetic.kind=float", "decoder.retries=2", f"decoder.strategy={strategy}")
    llrs = np.random.default_rng(1).choice([-np.inf, np.inf], (3, 64))
    with np.errstate(invalid="raise", over="raise"):
        assert decode_reference(design, design.numbers.quantise(llrs)).attempts.tolist() == [3, 3, 3]


@pytest.mark.parametrize("payload", range(1, 9))
def test_fast_nodes_decode_every_code_of_length_8(payload):
    design = design_of("code.length=8", f"code.payload={payload}", "code.crc=none", "decoder.nodes=fast")
    payloads = payloads_of(design, 8)
    assert np.array_equal(decode_reference(design, 5 - 10.0 * design.scheme.encode(payloads)).payload, payloads)


def test_long_nodes_in_fixed_point_lose_few_frames():
    code = ["code.length=256", "code.payload=48", "decoder.list_size=2"]
    exact = design_of(*code, "arithmetic.kind=float")
    fast = design_of(*code, "decoder.nodes=fast", "decoder.node_size=64")
    payloads = payloads_of(exact, 150)
    llrs = transmit(exact, payloads, 1.0)
    errors = [(decode_reference(d, d.numbers.quantise(llrs)).payload != payloads).any(1).sum() for d in (exact, fast)]
    assert errors[0] >= 30 and errors[1] <= 1.2 * errors[0]


@pytest.mark.parametrize("choice", ["decoder.strategy=flip", "decoder.strategy=prune", "decoder.metric=genie"])
def test_retries_mend_frames_and_change_no_others(choice):
    plain, retrying = design_of("decoder.list_size=1"), design_of("decoder.list_size=1", "decoder.retries=4", choice)
    payloads = payloads_of(plain, 60)
    llrs = plain.numbers.quantise(transmit(plain, payloads, 2.5))
    first, result = decode_reference(plain, llrs), decode_reference(retrying, llrs, payloads)
    mended = result.crc_ok & ~first.crc_ok
    assert mended.sum() >= 5 and not result.crc_ok.all()
    assert np.array_equal(result.payload[mended], payloads[mended])
    assert np.array_equal(result.payload[~mended], first.payload[~mended])
    assert np.array_equal(result.attempts > 1, ~first.crc_ok)


def test_the_genie_needs_the_payload():
    with pytest.raises(DlsclError, match="needs the payload"):
        decode_reference(design_of("decoder.retries=1", "decoder.metric=genie"), np.full((1, 64), -9))
