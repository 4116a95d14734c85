"""What a 5G receiver can ask for: any RNTI, early stops, wide inputs, and LLRs that are already recovered."""

import numpy as np
import pytest

import dlscl
from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes

pytestmark = pytest.mark.filterwarnings("error::dlscl.DlsclWarning")


def design_of(channel, payload, coded, **keys):
    code = {"code.nr": channel, "code.payload": payload, "code.coded": coded, "decoder.retries": 2}
    return dlscl.load_design("nr-plus", code | {name.replace("__", "."): value for name, value in keys.items()})


def received(design, frames, ebn0_db, seed=0):
    rng = np.random.default_rng(seed)
    payloads = rng.integers(0, 2, (frames, design.scheme.payload_bits))
    return dlscl.transmit(design, payloads, ebn0_db, rng), payloads


def assert_equal(found, expected):
    for name, values in vars(expected).items():
        np.testing.assert_array_equal(getattr(found, name), values, name)


def test_any_rnti_reads_each_frames_own():
    rntis = [0, 1, 0x4601, 0x8000, 0xFFFF]
    llrs, payloads = zip(*(received(design_of("dci", 39, 216, code__rnti=r), 1, 7, r) for r in rntis), strict=True)
    ours = design_of("dci", 39, 216, code__rnti=0x4601)
    decoded = dlscl.decode(ours, np.vstack(llrs), any_rnti=True)
    assert decoded.crc_ok.all() and decoded.rnti.tolist() == rntis and (decoded.payload == np.vstack(payloads)).all()
    assert dlscl.decode(ours, np.vstack(llrs)).rnti.tolist() == [0, 0, 0x4601, 0, 0]


def test_any_rnti_checks_exactly_the_first_eight_crc_bits():
    scheme = NrScheme(Sizes("dci", 39, 216), 0x4601, any_rnti=True)
    (sent,) = scheme.blocks(np.ones((1, 39), np.uint8))[0]
    crc_positions = np.setdiff1d(scheme.code.information, scheme.code.payload_positions)
    words = sent ^ (np.arange(len(sent)) == crc_positions[:, None])
    assert scheme.code.passes(words).tolist() == [False] * 8 + [True] * 16
    assert scheme.named_rnti(words[8:]).tolist() == [0x4601 ^ 0x8000 >> bit for bit in range(16)]


def test_the_opposite_sign_is_a_dci_for_the_neighbouring_rnti():
    design = design_of("dci", 39, 216, code__rnti=0x4601)
    assert dlscl.decode(design, -received(design, 1, 7)[0], any_rnti=True).rnti.tolist() == [0x4600]


@pytest.mark.parametrize("channel", ["dci", "sci1", "sci2"])
@pytest.mark.parametrize("retries", [0, 2])
def test_an_early_stop_changes_only_the_word_of_a_failed_frame_with_no_retries(channel, retries):
    stops, runs_on = (
        design_of(channel, 20, 60, decoder__retries=retries, decoder__early_stop=s) for s in (None, False)
    )
    llrs = received(stops, 12, 4.5)[0]
    expected = dlscl.decode(runs_on, llrs)
    failed = ~expected.crc_ok
    assert 0 < failed.sum() < 12 and expected.payload[failed].any(axis=1).all()
    if not retries:
        expected.payload[failed] = expected.margin[failed] = expected.gap[failed] = 0
    assert_equal(dlscl.decode(stops, llrs), expected)


def test_early_stop_follows_the_guard_and_needs_a_spread_crc():
    assert design_of("dci", 20, 60).stops_early and not design_of("dci", 20, 60, decoder__guard=False).stops_early
    assert design_of("sci2", 20, 60, decoder__guard=False, decoder__early_stop=True).stops_early
    with pytest.warns(dlscl.DlsclWarning, match="no effect"):
        assert not design_of("uci", 20, 60, decoder__early_stop=True).stops_early


@pytest.mark.parametrize(
    ("repeats", "expected"),
    [
        ((1, 0, 0, 0), 0),
        ((1, 1, 0, 0), 1),
        ((-1, -1, 1, -1), -1),
        ((2, 2, 1, 0), 1),
        ((-3, -3, 0, 0), -2),
        ((127, 127, -127, -120), 2),
        ((127, 0, 0, 0), 31),
        ((-127,) * 4, -31),
    ],
)
def test_wide_inputs_are_summed_then_rounded_then_saturated(repeats, expected):
    scheme, llrs = NrScheme(Sizes("uci", 12, 1024)), np.zeros((1, 1024), np.int32)
    llrs[0, scheme.rate_matching.sources == 7] = repeats
    assert scheme.recover(llrs, 31, 2)[0, 0, 7] == expected


def test_the_lanes_have_the_steps_of_the_input():
    llrs = np.resize([0.03, -0.04, 1, -7.9, 8, np.inf], 64)
    assert dlscl.quantise(design_of("uci", 20, 64), llrs)[0, :6].tolist() == [0, -1, 16, -126, 127, 127]


@pytest.mark.parametrize(
    ("coded", "size", "loss"),
    [
        (64, 0.08, "after rate recovery lie within ±0.125 and round to zero"),
        (8192, 0.02, "LLRs lie within ±0.03125 and round to zero"),
        (64, 8, "saturate at ±7.9375"),
    ],
)
def test_warnings_know_both_roundings(coded, size, loss):
    signs = np.random.default_rng(0).choice([-1, 1], coded)
    with pytest.warns(dlscl.DlsclWarning, match=loss):
        dlscl.quantise(design_of("uci", 12, coded), size * signs)
    dlscl.quantise(design_of("uci", 12, coded), size * signs, scale="auto")


def test_input_bits_stay_behind_with_a_5g_code():
    assert dlscl.load_design("nr-plus", ["code.nr=none", "code.length=512"]).arithmetic.input_bits is None
    with pytest.raises(dlscl.DlsclError, match=r"input_bits \(5\) must be at least"):
        dlscl.load_design("nr-plus", ["arithmetic.input_bits=5"])


SHORTENED, PUNCTURED, REPEATED = ("dci", 58, 108), ("sci2", 12, 108), ("uci", 12, 700)
TWO_SHORTENED_SEGMENTS = ("uci", 1013, 1501)


def recovered(design, llrs, mark):
    """The real LLRs `[frames, C × N]` that the design's own rate recovery gives, with `mark` where it shortens."""
    numbers = design.numbers
    blocks = design.scheme.recover(numbers.quantise(llrs), numbers.channel_limit, numbers.input_shift) / numbers.scale
    blocks[..., design.scheme.shortened] = mark
    return blocks.reshape(len(llrs), -1)


@pytest.mark.parametrize("frames", [1, pytest.param(40, marks=pytest.mark.slow)], ids=["reference", "kernels"])
@pytest.mark.parametrize("code", [SHORTENED, PUNCTURED, REPEATED, TWO_SHORTENED_SEGMENTS])
def test_recovered_llrs_decode_as_the_frame_does(code, frames):
    design = design_of(*code)
    llrs = received(design, frames, 3.5)[0]
    expected = dlscl.decode(design, llrs)
    for mark in (np.inf, 0):
        assert_equal(dlscl.decode(design, recovered(design, llrs, mark), recovered=True), expected)


@pytest.mark.parametrize("mark", [0, 1e20, np.inf])
def test_shortened_positions_count_neither_for_the_scale_nor_against_an_erasure(mark):
    design = design_of("dci", 20, 73, code__rnti=0x4601)
    llrs, payloads = received(design, 3, 8)
    llrs[2] = 0
    blocks = recovered(design, llrs, mark)
    assert len(design.scheme.shortened) == 55
    decoded = dlscl.decode(design, -1e-3 * blocks, scale="auto", opposite_sign=True, recovered=True, any_rnti=True)
    assert (decoded.payload[:2] == payloads[:2]).all() and decoded.rnti.tolist() == [0x4601, 0x4601, 0]
    assert decoded.erased.tolist() == [False, False, True]
    assert_equal(decoded, dlscl.decode(design, recovered(design, llrs, 0), scale="auto", recovered=True, any_rnti=True))


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1.0, "auto"])
def test_long_repetition_loses_little_to_rounding(scale):
    wide, exact = design_of("uci", 12, 8192), design_of("uci", 12, 8192, arithmetic__kind="float")
    narrow = design_of("uci", 12, 8192, arithmetic__input_bits=None)
    llrs, payloads = received(wide, 1500, 2.5)

    def errors(design, scale):
        return (dlscl.decode(design, llrs, scale=scale).payload != payloads).any(axis=1).sum()

    with pytest.warns(dlscl.DlsclWarning, match="round to zero"):
        assert errors(wide, scale) < 1.4 * errors(exact, 1.0) < errors(narrow, 1.0)


@pytest.mark.slow
@pytest.mark.parametrize("list_size", [2, 8])
@pytest.mark.parametrize(("coded", "ebn0_db", "scale"), [(108, 11, "auto"), (216, 5, 1.0), (216, 23, 1.0)])
def test_few_dcis_of_another_size_pass_for_any_rnti(list_size, coded, ebn0_db, scale):
    """These are among the worst cases of a scan: each frame lies near dozens of plausible words."""
    design = design_of("dci", 41, coded, decoder__list_size=list_size, decoder__retries=32)
    llrs, _ = received(design_of("dci", 44, coded), 3000, ebn0_db)
    decoded = dlscl.decode(design, llrs if scale == "auto" else llrs.clip(-7.9, 7.9), scale=scale, any_rnti=True)
    assert 0 < decoded.crc_ok.mean() <= 0.03
    assert decoded.attempts.max() == max(7 - list_size, 1)
