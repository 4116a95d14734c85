"""PAC codes, any dynamic frozen bits, and the constructions that go with them."""

import itertools

import numpy as np
import pytest

import dlscl
from dlscl import DlsclError, load_design
from dlscl.codes.construction import order_erasure, order_polarisation_weight, order_reed_muller
from dlscl.codes.polar import polar_transform
from dlscl.codes.rate_matching import RateMatching
from dlscl.kernels.chain import Chain
from dlscl.reference import decode_reference
from dlscl_sim.montecarlo.fingerprints import fingerprint

PAC = {"length": 32, "payload": 16, "crc": "none", "reliability": "rm", "precoder": "1011011"}


def design_of(code, kind="fixed", **decoder):
    return load_design({"code": code, "decoder": decoder, "arithmetic": {"kind": kind}})


def noisy(design, count, ebn0_db):
    payloads = np.random.default_rng(0).integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    return design.numbers.quantise(np.round(dlscl.transmit(design, payloads, ebn0_db) * 2**13) / 2**13)


def random_matrix(length):
    return np.triu(np.random.default_rng(1).integers(0, 2, (length, length))) | np.eye(length, dtype=int)


@pytest.mark.parametrize("taps", ["1011011", "0o133", "133", "0b1011011", 1011011, 0o133, [1, 0, 1, 1, 0, 1, 1, 0]])
def test_a_known_pac_codeword(taps):
    design = design_of(PAC | {"precoder": taps})
    codeword = dlscl.encode(design, [int(bit) for bit in "0011100100001001"])
    assert "".join(map(str, codeword[0])) == "00011010011111000111110000011010"
    assert design.code.precoder == "1011011"


def test_the_crc_is_appended_before_the_convolution():
    design = design_of(PAC | {"payload": 10, "crc": "crc6"})
    payloads = np.random.default_rng(0).integers(0, 2, (20, 10), np.uint8)
    v = np.zeros((20, 32), int)
    v[:, design.polar.information] = design.scheme.crc.append(payloads)
    u = np.array([np.convolve(row, [1, 0, 1, 1, 0, 1, 1])[:32] % 2 for row in v], np.uint8)
    assert np.array_equal(dlscl.encode(design, payloads), polar_transform(u))
    assert design.polar.passes(u).all() and np.array_equal(design.polar.payload(u), payloads)


def test_a_matrix_is_multiplied_from_the_right():
    design = design_of(PAC | {"precoder": None, "precoding_matrix": random_matrix(32)})
    rows = random_matrix(32)[design.polar.information]
    assert np.array_equal(dlscl.encode(design, np.eye(16)), polar_transform(rows))


def test_taps_and_their_matrix_decode_alike_even_on_ties():
    matrix = sum(np.eye(32, k=delay) for delay in (0, 2, 3, 5, 6))
    codes = PAC, PAC | {"precoder": None, "precoding_matrix": matrix}
    llrs = np.random.default_rng(0).integers(-1, 2, (30, 32))
    by_taps, by_matrix = (decode_reference(design_of(code, list_size=2, nodes="fast"), llrs) for code in codes)
    assert np.array_equal(by_taps.payload, by_matrix.payload)


@pytest.mark.parametrize("nodes", ["leaf", "fast"])
@pytest.mark.parametrize("precoder", [{"precoder": "1101"}, {"precoding_matrix": random_matrix(16)}], ids=" ".join)
def test_a_list_of_every_word_is_maximum_likelihood(precoder, nodes):
    code = {"length": 16, "payload": 5, "crc": "none", "reliability": "rm"} | precoder
    design = design_of(code, "float", list_size=32, nodes=nodes)
    payloads, llrs = np.array(list(itertools.product((0, 1), repeat=5)), np.uint8), noisy(design, 60, -1)
    likeliest = np.argmax(llrs @ (1 - 2.0 * design.scheme.encode(payloads)).T, axis=1)
    assert np.array_equal(decode_reference(design, llrs).payload, payloads[likeliest])


@pytest.mark.parametrize("list_size", [1, 4])
def test_fast_nodes_with_unlimited_forks_find_the_best_path_of_leaves(list_size):
    code = PAC | {"length": 128, "payload": 80, "reliability": "pw"}
    leaf = design_of(code, "float", list_size=list_size)
    fast = design_of(code, "float", list_size=list_size, nodes="fast", rate1_forks=31, spc_forks=31)
    llrs = noisy(leaf, 25, 1.5)
    assert np.array_equal(decode_reference(fast, llrs).payload, decode_reference(leaf, llrs).payload)


@pytest.mark.parametrize("list_size", [8, 32])
def test_plain_lists_match_aff3ct(shared_data, list_size):
    """At 2.5 dB, within what 0.1 dB makes of the FER."""
    rows = np.loadtxt(shared_data / "curves" / "aff3ct_pac_128_64.csv", delimiter=",", skiprows=1)
    _, ebn0_db, fer = rows[rows[:, 0] == list_size].T
    code = PAC | {"length": 128, "payload": 64, "precoder": "0o33"}
    counts = Chain(design_of(code, "float", list_size=list_size), 2.5, 1).count(range(2000 * list_size))
    assert np.interp(2.6, ebn0_db, np.log(fer)) < np.log(counts.frame_errors / counts.frames)
    assert np.interp(2.4, ebn0_db, np.log(fer)) > np.log(counts.frame_errors / counts.frames)


def test_the_orders():
    assert order_polarisation_weight(16).tolist() == [0, 1, 2, 4, 8, 3, 5, 6, 9, 10, 12, 7, 11, 13, 14, 15]
    assert sorted(order_reed_muller(128)[64:]) == [index for index in range(128) if index.bit_count() >= 4]
    erasures = np.array([0.3])
    while len(erasures) < 32:
        erasures = np.stack([2 * erasures - erasures**2, erasures**2], axis=1).ravel()
    assert np.array_equal(order_erasure(0.3, RateMatching(32, np.arange(32))), np.argsort(-erasures))


@pytest.mark.parametrize("reliability", ["rm", "pw", "bec"])
def test_each_order_suits_a_long_systematic_code(reliability):
    design = design_of({"coded": 3000, "payload": 1500, "reliability": reliability, "systematic": True})
    payload = np.random.default_rng(0).integers(0, 2, (1, 1500))
    assert np.array_equal(dlscl.encode(design, payload)[:, design.polar.payload_positions], payload)


def test_the_erasure_probability_and_the_matrix_enter_the_fingerprint():
    codes = [
        {"length": 1024, "payload": 500, "reliability": "bec", "design_erasure": erasure} for erasure in (0.1, 0.9)
    ]
    codes += [{"precoding_matrix": matrix} for matrix in (np.eye(128), random_matrix(128))]
    designs = [design_of(code) for code in codes]
    assert set(designs[0].polar.information) != set(designs[1].polar.information)
    assert len(set(map(fingerprint, designs))) == 4


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ({"precoder": "0101"}, "start with the undelayed 1"),
        ({"precoder": "19"}, "start with the undelayed 1"),
        ({"precoder": [1, 2]}, "start with the undelayed 1"),
        ({"precoder": 1.5}, "start with the undelayed 1"),
        ({"precoder": "1" * 33}, "up to 32 taps"),
        ({"precoder": 133}, 'write "0o133" or "0o205" in quotes'),
        ({"precoder": "11", "systematic": True}, "frozen bits that are zero"),
        ({"precoder": "11", "precoding_matrix": np.eye(8)}, "already gives the precoder"),
        ({"precoding_matrix": np.eye(4)}, "is 4 × 4, but code.length is 8"),
        ({"precoding_matrix": 2 * np.eye(8)}, "row 0 and column 0, counting from 0, is neither 0 nor 1"),
        ({"precoding_matrix": np.tri(8)}, "is it transposed"),
        ({"precoding_matrix": np.eye(8, k=1)}, "row 3 and column 3, counting from 0, must be 1"),
        ({"precoding_matrix": np.tri(8).T, "coded": 7}, "column is shortened"),
        ({"design_erasure": 0.4}, 'needs code.reliability = "bec"'),
    ],
)
def test_a_precoder_that_cannot_be_is_refused(code, complaint):
    with pytest.raises(DlsclError, match=complaint):
        design_of({"length": 8, "payload": 4, "crc": "none"} | code)
