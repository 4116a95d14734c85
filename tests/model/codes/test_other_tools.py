"""Systematic and bit-reversed codes, as AFF3CT and GNU Radio make them."""

from functools import reduce
from pathlib import Path

import numpy as np
import pytest

from dlscl import DlsclError, decode, encode, load_design, transmit
from dlscl.codes.crc import Crc
from dlscl.codes.polar import polar_transform
from dlscl_sim import simulate

CASES = Path(__file__).parents[2] / "cli" / "cases"
PLAIN = {"code": {"length": 16, "payload": 8, "crc": "none"}}
PAYLOADS = np.random.default_rng(0).integers(0, 2, (20, 64), np.uint8)


@pytest.mark.parametrize("key", ["systematic", "bit_reversed"])
def test_the_other_tools_frame_needs_its_key(key):
    llrs, design = np.loadtxt(CASES / f"{key}.txt"), load_design(PLAIN, [f"code.{key}=true"])
    payload = [1, 0, 1, 1, 0, 0, 1, 0]
    assert decode(design, llrs).payload[0].tolist() == payload
    assert decode(load_design(PLAIN), llrs).payload[0].tolist() != payload
    np.testing.assert_array_equal(encode(design, payload)[0], llrs < 0)


def test_a_systematic_codeword_shows_the_payload_and_its_crc():
    design = load_design("paper-l1", ["code.systematic=true"])
    code, sent = design.polar, encode(design, PAYLOADS)
    np.testing.assert_array_equal(sent[:, code.information], Crc.parse("crc24c").append(PAYLOADS))
    bits = polar_transform(sent)
    assert not bits[:, ~code.is_information].any()
    assert code.passes(bits).all()
    assert not code.passes(bits[:1] ^ np.eye(128, dtype=np.uint8)[code.information]).any()


def test_bit_reversal_gives_arikans_generator_matrix():
    """G_N = (I ⊗ F) · R_N · (I_2 ⊗ G_N/2), where R_N puts the even indices before the odd."""

    def generator(length):
        if length == 1:
            return np.ones((1, 1), int)
        shuffle = np.eye(length, dtype=int)[:, [*range(0, length, 2), *range(1, length, 2)]]
        pairs = np.kron(np.eye(length // 2, dtype=int), [[1, 0], [1, 1]])
        return reduce(np.matmul, [pairs, shuffle, np.kron(np.eye(2, dtype=int), generator(length // 2))])

    bits = load_design("paper-l1").scheme.blocks(PAYLOADS)[:, 0]
    sent = encode(load_design("paper-l1", ["code.bit_reversed=true"]), PAYLOADS)
    np.testing.assert_array_equal(sent, bits @ generator(128) % 2)


def test_both_keys_together_survive_noise_and_retries():
    design = load_design("plus-l1", ["code.systematic=true", "code.bit_reversed=true"])
    decoded = decode(design, transmit(design, PAYLOADS[:16], 4))
    assert decoded.crc_ok.all() and decoded.attempts.max() > 1
    np.testing.assert_array_equal(decoded.payload, PAYLOADS[:16])


def test_a_frozen_set_with_a_gap_is_refused(tmp_path):
    (tmp_path / "frozen.txt").write_text("0 2 3 4 6")  # 1 and 7 carry information, and of 3 and 5 only one does
    tables = {"code": {"length": 8, "payload": 3, "crc": "none", "frozen": tmp_path / "frozen.txt", "index_base": 0}}
    with pytest.warns(match="always better"), pytest.raises(DlsclError, match="1 and 7 carry information, but 3 is"):
        load_design(tables, ["code.systematic=true"])


@pytest.mark.parametrize("key", ["systematic", "bit_reversed"])
def test_a_5g_code_is_neither(key):
    with pytest.raises(DlsclError, match=f"code.{key} does not apply here"):
        load_design("nr-l2", [f"code.{key}=true"])


@pytest.mark.slow
def test_systematic_coding_keeps_the_frame_errors_and_has_fewer_bit_errors():
    tables = {"code": {"length": 1024, "payload": 512, "crc": "none"}, "decoder": {"list_size": 1, "nodes": "fast"}}
    plain, systematic = (
        simulate(load_design(tables, {"code.systematic": value}), 2.0, errors=10**6, max_frames=10_000, workers=1)[0]
        for value in (False, True)
    )
    assert systematic.frame_errors == pytest.approx(plain.frame_errors, rel=0.15)
    assert 0 < systematic.bit_errors < plain.bit_errors / 2.5
