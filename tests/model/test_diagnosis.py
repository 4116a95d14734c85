"""The warnings that rest on results, and their silence where nothing is wrong."""

import numpy as np
import pytest

import dlscl
from dlscl import frames

pytestmark = pytest.mark.filterwarnings("error::dlscl.errors.DlsclWarning")


def nr(channel, payload, coded, *keys):
    return dlscl.load_design("nr-plus", [f"code.nr={channel}", f"code.payload={payload}", f"code.coded={coded}", *keys])


def received(design, count, ebn0_db):
    return dlscl.transmit(design, np.random.default_rng(0).integers(0, 2, (count, design.scheme.payload_bits)), ebn0_db)


@pytest.mark.parametrize(
    ("design", "count"),
    [
        (nr("uci", 40, 108), 3000),
        (nr("uci", 14, 64), 300),
        (nr("uci", 14, 64, "decoder.guard=false", "decoder.retries=4"), 300),
    ],
)
def test_the_opposite_sign_is_pointed_out_though_frames_pass_by_luck(design, count, monkeypatch):
    monkeypatch.setattr(frames, "CHUNK_VALUES", 200 * design.scheme.coded_bits)
    llrs = received(design, count, 4)
    with pytest.warns(dlscl.DlsclWarning, match="frames fail, but .* pass with the opposite sign"):
        assert dlscl.decode(design, -llrs).crc_ok.any()
    assert dlscl.decode(design, llrs).crc_ok.mean() > 0.98


@pytest.mark.parametrize("design", [nr("uci", 14, 64, "decoder.guard=false"), nr("dci", 39, 108, "code.rnti=7")])
@pytest.mark.parametrize("ebn0_db", [-6, 0, 2])
def test_a_weak_signal_gets_no_warning(design, ebn0_db):
    assert not dlscl.decode(design, received(design, 300, ebn0_db), scale="auto").crc_ok.all()


@pytest.mark.parametrize("count", [1, 20])
@pytest.mark.parametrize("guard", ["true", "false"])
def test_a_wrong_rnti_is_named(count, guard):
    llrs = received(nr("dci", 39, 216, "code.rnti=0x4601"), count, 7)
    with pytest.warns(dlscl.DlsclWarning, match="for RNTI 0x4601, while code.rnti is 0x1234"):
        dlscl.decode(nr("dci", 39, 216, "code.rnti=0x1234", f"decoder.guard={guard}"), llrs)


def test_the_dcis_of_several_other_users_name_no_rnti():
    llrs = np.vstack([received(nr("dci", 39, 216, f"code.rnti={rnti}"), 1, 7) for rnti in (1000, 2000, 3000, 4000)])
    assert not dlscl.decode(nr("dci", 39, 216, "code.rnti=0x1234"), llrs).crc_ok.any()


@pytest.mark.parametrize(
    "design", [nr("uci", 40, 216), nr("dci", 39, 216, "code.rnti=7"), dlscl.load_design("plus-l2")]
)
@pytest.mark.parametrize("offset", [1, -1])
def test_an_offset_is_pointed_out(design, offset):
    noise = np.random.default_rng(0).normal(0, 2, (8, design.scheme.coded_bits))
    with pytest.warns(dlscl.DlsclWarning, match=f"favour a {int(offset < 0)}"):
        dlscl.decode(design, noise + offset)
    dlscl.decode(design, noise)


def test_a_light_codeword_or_some_payloads_of_zeros_are_no_offset():
    design = nr("uci", 12, 32)
    payloads = np.unpackbits(np.arange(1, 4096, dtype=">u2").view(np.uint8).reshape(-1, 2), axis=1)[:, 4:]
    lightest = payloads[dlscl.encode(design, payloads).sum(axis=1).argmin()]
    assert dlscl.encode(design, lightest).mean() <= 0.25
    for sent in (np.tile(lightest, (100, 1)), payloads[-100:] * (np.arange(100) % 3 > 0)[:, None]):
        assert dlscl.decode(design, dlscl.transmit(design, sent, 7), scale="auto").crc_ok.all()


def test_a_uci_decoded_one_bit_too_long_passes_with_a_zero_in_front():
    """The standard's CRC starts at zero, so nothing can tell. docs/nr.md warns of it."""
    payloads = np.random.default_rng(0).integers(0, 2, (20, 20))
    decoded = dlscl.decode(nr("uci", 21, 108), dlscl.transmit(nr("uci", 20, 108), payloads, 7))
    assert decoded.crc_ok.all() and np.array_equal(decoded.payload, np.pad(payloads, ((0, 0), (1, 0))))
