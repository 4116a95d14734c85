"""The fast source and channel against the plain ones."""

import numpy as np
import pytest
from scipy import stats

from dlscl.decoding.arithmetic import FixedPoint, FloatingPoint
from dlscl.design.loading import load_design
from dlscl.kernels import decode_frames
from dlscl.kernels.chain import Chain, Counts
from dlscl.kernels.layout import from_lanes, from_masks
from dlscl.kernels.noise import CELL_BITS, CELLS, REST_BITS, Noise

KEYS, SIGMA = (11, 12), 0.8
MEAN, DEVIATION = 2 / SIGMA**2, 2 / SIGMA


def draw(numbers, batches, ones=0, sigma=SIGMA):
    return Noise(numbers, sigma, KEYS).receive(0, np.full((batches, 128), ones), 1)[0].ravel()


def splitmix(key, count):
    word = np.uint64(key) + np.arange(count, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    word = (word ^ word >> 30) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> 27) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> 31


def exact_llrs(count):
    """The normal quantiles of the uniform numbers that the kernels draw."""
    cells = splitmix(KEYS[0], count // 4).view(np.uint16) % CELLS
    within = (splitmix(KEYS[1], count) >> CELL_BITS + 1) / 2**REST_BITS
    return MEAN + DEVIATION * stats.norm.ppf((cells + within) / CELLS)


@pytest.mark.parametrize("numbers", [FixedPoint(6, 1, 7, 8), FixedPoint(8, 3, 8, 8), FixedPoint(15, 9, 15, 16)])
def test_each_quantised_llr_is_the_quantiser_on_the_exact_quantile(numbers):
    llrs = draw(numbers, 64)
    np.testing.assert_array_equal(llrs, numbers.quantise(exact_llrs(len(llrs))))
    np.testing.assert_array_equal(draw(numbers, 64, ones=-1), -llrs)


def test_each_real_llr_is_the_exact_quantile_to_single_precision():
    llrs = draw(FloatingPoint(), 256)
    assert llrs.min() < MEAN - 4.5 * DEVIATION
    np.testing.assert_allclose(llrs, exact_llrs(len(llrs)), atol=3e-6)


def test_the_histogram_is_gaussian_into_the_tails():
    llrs = draw(FixedPoint(7, 1, 7, 8), 4096)
    edges = np.arange(-18, 30) + 0.5  # to about 4.8 σ, far beyond the last cell of the table
    expected = len(llrs) * np.diff(stats.norm.cdf([-np.inf, *edges / 2, np.inf], MEAN, DEVIATION))
    assert expected[0] < len(llrs) / CELLS / 10
    assert stats.chisquare(np.bincount(llrs.clip(-18, 30) + 18), expected).pvalue > 1e-3
    head = llrs[: 2**20].astype(float)
    assert all(abs(np.corrcoef(head[lag:], head[:-lag])[0, 1]) < 0.005 for lag in (1, 4, 64, 8192))


def frames_of(chain, count):
    scheme = chain.design.scheme
    truth, llrs, _ = chain.transmit(0, -(-count // 64))
    blocks = from_masks(truth.reshape(len(truth), -1), count).reshape(count, scheme.segments, -1)
    sent = scheme.assemble(scheme.code.payload(blocks))
    np.testing.assert_array_equal(scheme.blocks(sent), blocks)
    return sent, from_lanes(llrs, count)


def test_payloads_are_random():
    sent, _ = frames_of(Chain(load_design("paper-l1"), 4, 0), 10_000)
    assert len(np.unique(sent, axis=0)) == len(sent)
    assert abs(sent.mean(axis=0) - 0.5).max() < 0.025


CASES = [
    ({"length": 64, "payload": 30, "crc": "crc6", "systematic": True, "bit_reversed": True}, {}, 1.5),
    ({"length": 64, "payload": 30, "crc": "crc6"}, {}, 1.5),
    ({"length": 8, "payload": 2, "crc": "0xb"}, {"fraction_bits": 0}, -12),  # some frames are erased
    ({"nr": "bch"}, {}, 0.5),  # repeats
    ({"nr": "bch"}, {"kind": "float"}, 0.5),
    ({"nr": "dci", "payload": 40, "coded": 108, "rnti": 7}, {"llr_bits": 10}, 3),  # shortens
    ({"nr": "uci", "payload": 13, "coded": 100}, {}, 1),  # punctures, and has parity-check bits
    ({"nr": "uci", "payload": 361, "coded": 1101}, {}, 1.2),  # two segments, a filler and a spare bit
    ({"nr": "sci2", "payload": 12, "coded": 1500}, {"input_bits": 8}, 1),  # rounds the sums of repeats
    ({"nr": "dci", "payload": 40, "coded": 108, "rnti": 7, "any_rnti": True}, {"input_bits": 7}, 2),
]


@pytest.mark.parametrize("decoder", [{"retries": 3}, {"early_stop": True}])
@pytest.mark.parametrize(("code", "arithmetic", "ebn0_db"), CASES)
def test_counts_are_those_of_decoding_each_frame(code, arithmetic, ebn0_db, decoder):
    design = load_design({"code": code, "decoder": {"list_size": 2, **decoder}, "arithmetic": arithmetic})
    sent, clean = frames_of(Chain(design, 30, 5), 64)
    np.testing.assert_array_equal(clean < 0, design.scheme.encode(sent))

    chain = Chain(design, ebn0_db, 5)
    sent, llrs = (array[37:] for array in frames_of(chain, 500))
    result = decode_frames(design, llrs)
    wrong = (result.payload != sent).sum(axis=1)
    misread = (wrong > 0) | (result.rnti != design.code.rnti)
    errors, undetected = (misread | ~result.crc_ok).sum(), (misread & result.crc_ok).sum()
    assert errors > 0 and result.erased.any() == (ebn0_db < 0)
    assert chain.count(range(37, 500))[:5] == (463, errors, undetected, wrong.sum(), (result.attempts - 1).sum())


def test_counts_do_not_depend_on_how_frames_are_cut():
    chain = Chain(load_design("paper-l1"), 2, 0)
    total = Counts()
    for chunk in chain.chunks(5, 20_001):
        total = total.plus(chain.count(chunk))
    assert total == chain.count(range(5, 20_001))


def test_seeds_streams_and_points_have_their_own_noise():
    design = load_design("paper-l1")
    chains = [Chain(design, 4, 0), Chain(design, 4, 1), Chain(design, 4, 0, stream=1), Chain(design, 4.001, 0)]
    magnitudes = [abs(chain.transmit(0, 4)[1].ravel()) for chain in chains]
    assert abs(np.corrcoef(magnitudes) - np.eye(4)).max() < 0.03
