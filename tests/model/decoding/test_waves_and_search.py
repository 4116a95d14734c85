"""Retries in waves, and the search for the nearest codeword."""

import itertools
import json

import numpy as np
import pytest

import dlscl
from dlscl import DlsclError, load_design
from dlscl.decoding.attempt import Attempt
from dlscl.kernels.chain import Chain
from dlscl.reference import decode_block, decode_reference
from dlscl_sim.montecarlo.fingerprints import fingerprint

PAC = {"length": 128, "payload": 64, "crc": "none", "reliability": "rm", "precoder": "1011011"}
SMALL = {"length": 32, "payload": 12, "crc": "crc6"}
SEARCH = {"list_size": 2, "retries": 64, "strategy": "search", "depth": 4, "nodes": "fast"}


def design_of(code, kind="fixed", **decoder):
    return load_design({"code": code, "decoder": SEARCH | decoder, "arithmetic": {"kind": kind}})


def noisy(design, count, ebn0_db):
    payloads = np.random.default_rng(0).integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    return np.round(dlscl.transmit(design, payloads, ebn0_db) * 2**10) / 2**10


def errors(design, ebn0_db, frames):
    return Chain(design, ebn0_db, 1).count(range(frames)).frame_errors


@pytest.mark.parametrize("waves", [[4, 12, 16], (4, 12, 16, 16), "4,12,16", "[4, 12, 16]", np.array([4, 12, 16])])
def test_spellings_of_waves(waves):
    design = design_of(SMALL, waves=waves)
    assert design.decoder.waves == (4, 12, 16) and design.to_dict()["decoder"]["waves"] == [4, 12, 16]
    assert load_design(design, ["decoder.waves=8"]).decoder.waves == (8,)
    assert fingerprint(design) != fingerprint(design_of(SMALL))


@pytest.mark.parametrize("waves", [[], [0], [4, -1], [1.5], "four", [[4]], True, [10**6]])
def test_waves_that_cannot_be(waves):
    with pytest.raises(DlsclError, match=r"decoder\.waves must"):
        design_of(SMALL, waves=waves)


def test_a_wave_holds_no_retry_that_stems_from_one_of_its_own():
    design, seen = design_of(SMALL | {"crc": "crc16"}, strategy="prune", retries=9, waves=[3, 2], list_size=1), []

    class Watched(Attempt):
        def __init__(self, *arguments, inverted=()):
            seen.append(inverted)
            super().__init__(*arguments, inverted=inverted)

    wave_of, nested = [0, 1, 1, 1, 2, 2, 3, 3, 4, 4], 0
    for llrs in np.random.default_rng(0).integers(-9, 10, (20, 32)):
        seen.clear()
        decode_block(design, llrs, 9, attempt_type=Watched)
        assert all(wave_of[seen.index(each[:-1])] < wave_of[n] for n, each in enumerate(seen) if each)
        nested += sum(len(each) > 1 for each in seen)
    assert nested > 20


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["prune", "search"])
def test_a_lower_limit_only_cuts_the_retries_short(strategy):
    """So a frame that a deadline stops has the model's result for the retries that it reports."""
    full, cut = (design_of(SMALL, strategy=strategy, waves=[2, 5], retries=retries) for retries in (12, 4))
    llrs = noisy(full, 500, 1)
    assert np.array_equal(dlscl.decode(full, llrs).flips[:, :4], dlscl.decode(cut, llrs).flips)


@pytest.mark.slow
def test_three_waves_lose_nothing_against_retries_in_a_row_but_one_does():
    in_a_row, three, one = (
        errors(load_design("plus-l2", {"decoder.waves": waves}), 3.75, 50_000) for waves in ([1], [4, 12, 16], [32])
    )
    assert in_a_row > 300 and three < 1.05 * in_a_row and one > 1.7 * in_a_row


@pytest.mark.parametrize(("crc", "list_size"), [("none", 1), ("none", 2), ("x^2+x+1", 1)])
def test_with_offsets_of_zero_a_search_that_ends_is_maximum_likelihood(crc, list_size):
    code = {"length": 32, "payload": 15, "crc": crc, "reliability": "rm", "precoder": "1011011"}
    design = design_of(code, "float", list_size=list_size, depth=8, nodes="leaf", waves=[1, 3])
    table = {"format": "dlscl-search", "version": 1, "length": 32, "information": design.polar.information}
    design = load_design(design, {"decoder.costs": table | {"llr_scale": 1, "offsets": [0] * 32, "doubts": [0] * 16}})
    payloads, llrs = np.array(list(itertools.product((0, 1), repeat=15)), np.uint8), noisy(design, 30, -1)
    result = decode_reference(design, llrs)
    assert not result.hit_limit.any() and result.attempts.max() > 2
    assert np.array_equal(result.payload, payloads[np.argmax(llrs @ (1 - 2.0 * dlscl.encode(design, payloads)).T, 1)])


@pytest.mark.slow
@pytest.mark.parametrize(("list_size", "ebn0_db"), [(2, 2.85), (8, 2.68)])
def test_the_pac_code_reaches_one_error_in_a_thousand(list_size, ebn0_db):
    assert errors(design_of(PAC, list_size=list_size, waves=[4, 12, 16]), ebn0_db, 200_000) < 170


@pytest.mark.slow
def test_what_a_code_with_no_crc_tells_of_noise():
    design = design_of(PAC)
    noise = np.random.default_rng(0).normal(0, 2.8, (300, 128))
    result = dlscl.decode(design, noise)
    assert result.crc_ok.all() and result.hit_limit.mean() > 0.5
    assert dlscl.decode(design, noisy(design, 1000, 3)).hit_limit.mean() < 0.01
    of_noise, of_frames = (dlscl.decode(design_of(PAC, guard=True), each) for each in (noise, noisy(design, 1000, 3)))
    assert (of_noise.margin >= 8 * 16).mean() < 0.05 and (of_frames.margin >= 8 * 16).mean() > 0.95


def test_decode_says_which_searches_hit_the_limit(command):
    design = design_of(PAC, retries=2)
    llrs = noisy(design, 12, 1.5)
    expected = decode_reference(design, dlscl.quantise(design, llrs)).hit_limit.tolist()
    np.save("llrs.npy", llrs)
    keys = {
        f"{title}.{key}": design.to_dict()[title][key]
        for title, table in (("code", PAC), ("decoder", SEARCH))
        for key in table
    }
    words = ["decode", "unrolled-sc", "llrs.npy", *(f"--set={key}={value}" for key, value in keys.items())]
    assert [line.endswith(" limit") for line in command(*words)[1].splitlines()] == expected
    assert [frame["hit_limit"] for frame in json.loads(command(*words, "--json")[1])["frames"]] == expected
    assert 0 < sum(expected) < 12


def test_costs_for_another_strategy_are_refused():
    with pytest.raises(DlsclError, match=r'trained for decoder\.strategy = "prune"'):
        _ = load_design("plus-l2", ["decoder.strategy=search"]).inversion_costs
