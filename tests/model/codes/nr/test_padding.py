"""A frame whose padding or filler bits are not zeros was sent with another size, and is not good."""

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.kernels import decode_frames
from dlscl.kernels.chain import Chain
from dlscl.reference import decode_reference


def design_of(channel, payload, coded):
    return load_design("nr-l2", {"code.nr": channel, "code.payload": payload, "code.coded": coded})


@pytest.mark.parametrize("decode", [decode_reference, decode_frames])
@pytest.mark.parametrize(
    ("channel", "sent", "expected", "coded", "spare"),
    [("dci", 12, 8, 108, [8, 9, 10, 11]), ("uci", 362, 361, 1100, [0])],
)
def test_each_spare_bit_must_be_zero(decode, channel, sent, expected, coded, spare):
    payloads = np.random.default_rng(0).integers(0, 2, (len(spare) + 2, sent), np.uint8)
    payloads[:, spare] = np.vstack([np.zeros(len(spare)), np.ones(len(spare)), np.eye(len(spare))])
    llrs = 8 - 16 * design_of(channel, sent, coded).scheme.encode(payloads).astype(np.int32)
    result = decode(design_of(channel, expected, coded), llrs)
    assert result.crc_ok.tolist() == [True] + [False] * (len(spare) + 1)
    assert (result.attempts == 1).all()
    np.testing.assert_array_equal(result.payload, np.delete(payloads, spare, axis=1))


def test_the_chain_counts_them_as_detected_errors():
    class Longer(Chain):
        def transmit(self, first, batches):
            truth, _, _ = super().transmit(first, batches)
            return truth, *Chain(design_of("dci", 12, 108), 12.0, 0).transmit(first, batches)[1:]

    counts = Longer(design_of("dci", 8, 108), 12.0, 0).count(range(1600))
    passed = counts.frames - counts.frame_errors + counts.undetected
    assert 70 < passed < 130  # one in 16 ends in four zeros
