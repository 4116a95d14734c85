"""The kernels equal the reference decoder on every frame."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.decoding.beta import Beta
from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.design.loading import load_design
from dlscl.errors import DlsclError
from dlscl.files.learned import Learned, write_learned
from dlscl.kernels import batches, decode_frames, retries
from dlscl.reference import decode_reference
from tests.model.plain_codes import PLAIN_CODES

pytestmark = pytest.mark.filterwarnings("ignore:.* has no effect")

NR_CODES = [
    {"nr": "uci", "payload": 12, "coded": 40},  # parity-check bits
    {"nr": "uci", "payload": 19, "coded": 230},  # and one of minimum row weight
    {"nr": "uci", "payload": 30, "coded": 52},
    {"nr": "dci", "payload": 7, "coded": 108, "rnti": 0x4601},
    {"nr": "dci", "payload": 12, "coded": 50, "rnti": 0x4601, "any_rnti": True},
    {"nr": "sci2", "payload": 12, "coded": 300},
]


def assert_same(design, llrs, sent=None):
    fast, slow = decode_frames(design, llrs, sent), decode_reference(design, llrs, sent)
    for name, expected in vars(slow).items():
        np.testing.assert_array_equal(getattr(fast, name), expected, f"{name} of {design}", strict=True)
    return fast


def received(design, count, ebn0_db, rng):
    sent = rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    return awgn_llrs(design.scheme.encode(sent), noise_sigma(ebn0_db, design.rate), rng), sent


def random_tables(rng, kind):
    def pick(*options):
        return options[rng.integers(len(options))]

    length = pick(8, 16, 32, 32, 64, 64, 128)
    crc, check_bits = pick(("0xb", 3), ("crc6", 6), *[("crc11", 11)] * 2 * (length > 8), ("none", 0))
    code = {"length": length, "crc": crc, "payload": rng.integers(1, length - check_bits + 1)}
    code |= {"systematic": pick(False, False, True), "bit_reversed": pick(False, False, True)}
    if rng.random() < 0.25:
        code, check_bits = pick(*NR_CODES), 6
    elif rng.random() < 0.4:
        code, check_bits = pick(*PLAIN_CODES.values()), 6
    elif rng.random() < 0.2 and not code["systematic"]:
        code["precoding_matrix"] = np.triu(rng.random((length, length)) < pick(0.02, 0.5)) | np.eye(length, dtype=bool)
    strategy = pick("flip", "prune", "search")
    decoder = {
        "list_size": pick(1, 1, 2, 3, 4, 7, 8, 8, 9, 16, 32),
        "retries": pick(0, 1, 2, 4, 9) if check_bits or strategy == "search" else 0,
        "strategy": strategy,
        "waves": pick([1], [1], [3], [1, 2], [2, 5, 1]),
        "metric": pick("beta", "dscf", "llr", "genie"),
        "depth": pick(1, 2, 3),
        "nodes": pick("leaf", "fast", "fast"),
        "node_size": pick(2, 4, 16, 64),
        "repetition_size": pick(1, 4, 64),
        "rate1_forks": pick(1, 2, 3, 31),
        "spc_forks": pick(1, 2, 3, 31),
        "guard": pick(False, True, True),
        "early_stop": pick(None, False, True),
    }
    llr_bits = pick(2, 3, 5, 7, 8) if kind == "narrow" else pick(4, 9, 15)
    arithmetic = {
        "kind": "float" if kind == "float" else "fixed",
        "llr_bits": llr_bits,
        "channel_bits": max(llr_bits - pick(0, 1, 2), 2),
        "fraction_bits": max(llr_bits - pick(3, 6), 0),
        "metric_bits": pick(2, 4, 7, 8) if kind == "narrow" else pick(9, 16),
    }
    if "nr" in code or "coded" in code:
        arithmetic["input_bits"] = min(arithmetic["channel_bits"] + pick(0, 1, 3), 15)
    return {"code": code, "decoder": decoder, "arithmetic": arithmetic}


def with_random_tables(tables, rng, folder):
    code = load_design(tables).polar
    size = len(code.information)
    candidates = np.sort(rng.permutation(size)[: rng.integers(1, size + 1)])
    learned = {
        "beta": Beta(np.eye(size) + rng.normal(0, 0.1, (size, size)), candidates, rng.uniform(1, 30)),
        "costs": InversionCosts(rng.integers(0, 3, code.length) * 0.7, rng.uniform(0, 1, DOUBT_ENTRIES)),
    }
    for key, table in learned.items():
        write_learned(
            folder / key,
            Learned(table, code.length, code.information, 1, {}, tables["decoder"]["strategy"] == "search"),
        )
    return load_design(tables, {f"decoder.{key}": folder / key for key in learned})


@pytest.mark.parametrize("kind", ["narrow", "wide", "float"])
@settings(max_examples=70)
@given(seed=st.integers(0, 2**32))
def test_random_designs_on_noisy_tied_and_extreme_llrs(kind, seed, tmp_path_factory):
    rng = np.random.default_rng(seed)
    design = with_random_tables(random_tables(rng, kind), rng, tmp_path_factory.mktemp("tables"))
    llrs, sent = received(design, 9, rng.uniform(-1, 3), rng)
    llrs[0] = rng.choice([-np.inf, np.inf], llrs.shape[1])
    llrs[1] = rng.choice([-1.0, 0.0, 1.0], llrs.shape[1])
    llrs[2] *= rng.choice([0, 1, 1e30], llrs.shape[1])
    llrs[3] *= 10
    llrs[4] = 0
    llrs[5] *= 2.0 ** rng.integers(-150, 8)
    assert_same(design, design.numbers.quantise(llrs), sent)


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize("strategy", ["flip", "prune", "search"])
def test_every_lane_of_several_batches_and_groups(strategy, guard, monkeypatch):
    monkeypatch.setattr(batches, "WORKING_VALUES", 100 * 32)
    monkeypatch.setattr(retries, "WORKING_VALUES", 1000)
    decoder = {"list_size": 2, "retries": 4, "strategy": strategy, "nodes": "fast", "guard": guard}
    design = load_design({"code": {"length": 32, "payload": 12, "crc": "crc6"}, "decoder": decoder})
    result = assert_same(design, design.numbers.quantise(received(design, 230, 2, np.random.default_rng(1))[0]))
    assert set(result.attempts[result.crc_ok]) == {1, 2, 3, 4, 5}
    assert not result.crc_ok.all()
    assert np.array_equal(result.hit_limit, (result.attempts == 5) & (strategy == "search"))


@pytest.mark.parametrize("guard", [False, True])
@pytest.mark.parametrize("strategy", ["flip", "prune", "search"])
def test_two_segments(strategy, guard):
    decoder = {"list_size": 2, "retries": 2, "nodes": "fast", "strategy": strategy, "guard": guard}
    design = load_design({"code": {"nr": "uci", "payload": 361, "coded": 1101}, "decoder": decoder})
    llrs = design.numbers.quantise(received(design, 6, 0.8, np.random.default_rng(2))[0])
    llrs[0, :550] = 0
    result = assert_same(design, llrs)
    assert result.erased[0] and result.attempts.max() > 3


def test_a_long_code_and_many_retries():
    rng = np.random.default_rng(3)
    long = load_design({"code": {"length": 4096, "payload": 2000}, "decoder": {"retries": 1, "nodes": "fast"}})
    assert assert_same(long, long.numbers.quantise(received(long, 2, 0, rng)[0])).attempts.max() == 2
    short = load_design("paper-l1", ["decoder.retries=64", "decoder.nodes=fast"])
    assert assert_same(short, short.numbers.quantise(received(short, 2, -2, rng)[0])).attempts.max() == 65


def test_the_largest_list_and_255_retries():
    rng, code = np.random.default_rng(4), {"length": 32, "payload": 12, "crc": "crc16", "precoder": "1011"}
    for decoder in ({"list_size": 128, "retries": 2}, {"list_size": 1, "retries": 255, "depth": 8}):
        design = load_design({"code": code, "decoder": decoder | {"strategy": "prune", "nodes": "fast"}})
        result = assert_same(design, design.numbers.quantise(received(design, 3, -2, rng)[0]))
        assert result.attempts.max() == decoder["retries"] + 1
    design = load_design({"code": {"length": 256, "payload": 231}, "decoder": {"list_size": 1, "retries": 255}})
    assert decode_frames(design, rng.integers(-9, 10, (2, 256))).attempts.tolist() == [256, 256]


def test_no_frames():
    assert decode_frames(load_design("paper-l1"), np.zeros((0, 128), np.int32)).payload.shape == (0, 64)


def test_the_genie_needs_the_payload():
    design = load_design("paper-l1", ["decoder.metric=genie"])
    with pytest.raises(DlsclError, match="genie"):
        decode_frames(design, np.random.default_rng(0).integers(-3, 4, (4, 128)))


def test_a_cpu_with_no_vector_extensions_counts_the_same_and_caches_elsewhere(tmp_path):
    command = [sys.executable, "-m", "dlscl_cli", "simulate", "fast-l8", "--ebn0", "2.5", "--json", "--workers", "1"]
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": str(tmp_path)}
    runs = [subprocess.run(command, env=env, capture_output=True, check=True) for env in (os.environ, plain)]
    native, generic = (json.loads(run.stdout)["points"] for run in runs)
    assert native == generic and native[0]["retries"] > 100
    assert list(tmp_path.rglob("tree.attempt*.nbc"))
