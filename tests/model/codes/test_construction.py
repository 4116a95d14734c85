import binascii

import numpy as np
import pytest

from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.codes.construction import misplaced, order_gaussian
from dlscl.codes.crc import Crc
from dlscl.codes.nr.tables import order_5g
from dlscl.codes.polar import polar_transform


def sampled_error_rates(length, sigma, frames):
    """Each bit channel's error rate under exact SC with a genie, on the all-zero word."""
    llrs = awgn_llrs(np.zeros((frames, 1, length)), sigma, np.random.default_rng(0))
    while llrs.shape[-1] > 1:
        a, b = np.split(llrs, 2, axis=-1)
        llrs = np.stack([np.logaddexp(0, a + b) - np.logaddexp(a, b), a + b], axis=2).reshape(frames, -1, a.shape[-1])
    # The LLRs are true ones, so this has the mean of `llrs < 0` and much less variance.
    return np.exp(-np.logaddexp(0, abs(llrs[..., 0]))).mean(axis=0)


@pytest.mark.parametrize(
    ("length", "count", "ebn0"), [(64, 16, 2), (256, 128, 2.5), (256, 192, 3.5), (2048, 1024, 1.5)]
)
def test_gaussian_approximation_picks_the_channels_that_sampling_finds_best(length, count, ebn0):
    sigma = noise_sigma(ebn0, count / length)
    rates = sampled_error_rates(length, sigma, max(2**20 // length, 2000))
    assert rates[order_gaussian(length, sigma)[-count:]].sum() <= 1.03 * np.sort(rates)[:count].sum()


def test_gaussian_approximation_is_close_to_the_5g_sequence():
    shared = np.intersect1d(order_gaussian(1024, noise_sigma(2.5, 0.5))[512:], order_5g(1024)[512:])
    assert len(shared) >= 500


@pytest.mark.parametrize("ebn0", [-10, 2.5, 20])
@pytest.mark.parametrize("count", [16, 2048, 4000])
def test_gaussian_approximation_keeps_the_partial_order_at_extremes(ebn0, count):
    order = order_gaussian(4096, noise_sigma(ebn0, count / 4096))
    assert sorted(order) == list(range(4096))
    assert not len(misplaced(4096, order[-count:]))


def test_the_5g_sequence_keeps_the_partial_order():
    order = order_5g(1024)
    assert not any(len(misplaced(1024, order[-count:])) for count in range(1, 1024, 7))
    assert misplaced(8, np.array([1, 7])).tolist() == [1]


def test_the_transform_is_the_kronecker_power():
    generator = np.ones((1, 1), int)
    for _ in range(5):
        generator = np.kron([[1, 0], [1, 1]], generator)
    assert np.array_equal(polar_transform(np.eye(32)), generator)


def test_crc16_is_the_standard_librarys():
    message = b"polar codes"
    block = Crc.parse("CRC-16").append(np.unpackbits(np.frombuffer(message, np.uint8)))
    assert np.packbits(block[-16:]).tobytes() == binascii.crc_hqx(message, 0).to_bytes(2)


def test_channel_llrs_are_true_ones():
    llrs = awgn_llrs(np.ones(200_000), noise_sigma(3, 0.5), np.random.default_rng(0))
    assert llrs.mean() == pytest.approx(-4 * 0.5 * 10**0.3, rel=0.01)
    assert llrs.var() == pytest.approx(-2 * llrs.mean(), rel=0.02)
