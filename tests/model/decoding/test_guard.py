"""The guard refuses what a CRC alone lets through, and little else."""

from pathlib import Path

import numpy as np
import pytest

from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.decoding import guard
from dlscl.decoding.arithmetic import FixedPoint, FloatingPoint
from dlscl.decoding.results import Decoded
from dlscl.design.loading import load_design
from dlscl.frames import decode
from dlscl.kernels import decode_frames
from dlscl.reference import decode_reference

NUMBERS = FixedPoint(channel_bits=6, fraction_bits=2, llr_bits=7, metric_bits=7)
DECODERS = {
    "list 8": {"list_size": 8, "retries": 8},
    "nested": {"list_size": 2, "retries": 32, "strategy": "prune"},
}


def design_of(code, decoder="list 8", *, guarded=True, kind="fixed", **keys):
    tables = {"code": code, "decoder": DECODERS[decoder] | {"nodes": "fast", "guard": guarded} | keys}
    return load_design(tables | {"arithmetic": {"kind": kind, "fraction_bits": 2, "metric_bits": 7}})


def uci(payload, coded):
    return {"nr": "uci", "payload": payload, "coded": coded}


def dci(payload, coded, rnti=0x4601):
    return {"nr": "dci", "payload": payload, "coded": coded, "rnti": rnti}


def received(design, count, ebn0_db):
    rng = np.random.default_rng(0)
    sent = rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    llrs = awgn_llrs(design.scheme.encode(sent), noise_sigma(ebn0_db, design.rate), rng)
    return design.numbers.quantise(llrs), sent


def test_weights_keep_three_significant_bits():
    weights = guard.weigh([0, 1, -7, 8, 9, 11, -15, 19, 30, -31], NUMBERS)
    assert weights.tolist() == [0, 1, 7, 8, 8, 10, 14, 16, 28, 48]
    assert guard.weigh([0.3, 31, 1e-30], FloatingPoint()).tolist() == [0.25, 28, 1.25 * 2.0**-100]
    assert guard.ladder([-4, -1, 0, 1, 6, 19]).tolist() == [0.5, 0.875, 1, 1.25, 3, 28]


def words_with_a_margin(information_bits, length, mean, spread):
    """The mean number, from the exact distribution of D under random signs."""
    rng, words = np.random.default_rng(1), []
    for _ in range(40):
        llrs = np.rint(rng.normal(mean, spread, length)).clip(-31, 31).astype(int)
        chances = np.ones(1)
        for weight in guard.weigh(llrs, NUMBERS).astype(int):
            chances = (np.pad(chances, (0, weight)) + np.pad(chances, (weight, 0))) / 2
        margins = guard.calibrate(llrs, information_bits, NUMBERS).measure(np.arange(len(chances)), 0).margin
        words.append(chances[margins >= guard.LATE_MARGIN].sum() * 2.0**information_bits)
    return np.mean(words)


@pytest.mark.parametrize(("information_bits", "length"), [(18, 32), (31, 32), (40, 108), (100, 128), (30, 512)])
def test_about_eight_of_all_words_have_a_margin(information_bits, length):
    assert 4 < words_with_a_margin(information_bits, length, 8, 4) < 8


@pytest.mark.parametrize(("mean", "spread"), [(31, 0), (31, 1), (15.5, 1), (2.5, 0.1), (1.5, 0.1)])
def test_similar_magnitudes_admit_no_more_words(mean, spread):
    assert 1 < max(words_with_a_margin(bits, 32, mean, spread) for bits in range(22, 33)) < 8


@pytest.mark.parametrize("kind", ["fixed", "float"])
@pytest.mark.parametrize(
    "code",
    [
        uci(12, 21),
        uci(20, 31),  # K = E, shortened
        uci(1013, 1036),  # the same in two segments
        uci(12, 2000),
        dci(84, 108),
        {"nr": "bch"},
        {"length": 8, "payload": 1, "crc": "none"},
        {"length": 8, "payload": 8, "crc": "none"},
        {"length": 1024, "payload": 1, "crc": "0xb"},
    ],
    ids=str,
)
def test_clean_frames_pass_at_any_amplitude(code, kind):
    for list_size in (2, 16):
        design = design_of(code, kind=kind, list_size=list_size, retries=0)
        step = 1 / design.numbers.scale if kind == "fixed" else 1e-44
        amplitudes = np.tile([[step], [3 * step], [1.0], [100.0], [np.inf], [step]], design.scheme.coded_bits)
        amplitudes[-1, ::2] = np.inf
        sent = np.random.default_rng(2).integers(0, 2, (len(amplitudes), design.scheme.payload_bits), np.uint8)
        result = decode_frames(design, design.numbers.quantise(amplitudes * (1 - 2.0 * design.scheme.encode(sent))))
        assert result.crc_ok.all() and (result.margin > 0).all() and not result.gap.any()
        np.testing.assert_array_equal(result.payload, sent)


def foreign_frames(source, shape, rng):
    signs = rng.choice([-1.0, 1.0], shape)
    if source == "sparse":
        return 2 * signs * (rng.random(shape) < rng.uniform(0.05, 0.5, (shape[0], 1)))
    if source == "other user":
        return 2 * (signs + rng.standard_normal(shape))
    return rng.standard_normal(shape) * {"faint": 0.2, "noise": 2, "saturated": 50}[source]


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize("source", ["faint", "noise", "saturated", "sparse", "other user"])
def test_no_more_false_passes_than_a_plain_list_of_8(decoder, source):
    bound = 500
    frames = foreign_frames(source, (bound * 2**6 // 8, 64), np.random.default_rng(3))
    designs = (design_of(uci(12, 64), decoder, guarded=guarded) for guarded in (True, False))
    guarded, bare = (decode_frames(design, design.numbers.quantise(frames)).crc_ok.sum() for design in designs)
    assert guarded < bound < bare / 3


@pytest.mark.filterwarnings("ignore:no value is negative")
def test_a_nearly_empty_frame_is_not_good():
    llrs = np.loadtxt(Path(__file__).parent / "cases" / "nearly_empty.txt")
    bare, guarded = (
        decode(load_design("nr-l2", {"code.nr": "bch", "decoder.guard": guarded}), llrs) for guarded in (False, True)
    )
    assert bare.crc_ok[0] and not guarded.crc_ok[0] and guarded.margin[0] < -30 * guard.BIT


@pytest.mark.parametrize("decoder", DECODERS)
@pytest.mark.parametrize(("coded", "other"), [(108, 0x4609), (432, 0xC601)])
def test_a_neighbouring_rnti_fails(decoder, coded, other):
    ours = design_of(dci(40, coded), decoder)
    llrs, _ = received(ours, 1000, 7.3)
    assert decode_frames(ours, llrs).crc_ok.all()
    designs = (design_of(dci(40, coded, other), decoder, guarded=guarded) for guarded in (True, False))
    guarded, bare = (decode_frames(design, llrs).crc_ok.sum() for design in designs)
    assert guarded <= 5 and bare > 300


@pytest.mark.parametrize(
    ("code", "ebn0_db", "share"),
    [(uci(12, 32), 3.0, 1.05), (uci(100, 113), 5.7, 1.05), (uci(40, 108), 2.3, 0.75)],
    ids=str,
)
def test_the_guard_leaves_the_errors_of_a_plain_list_or_fewer(code, ebn0_db, share):
    guarded, plain = design_of(code), design_of(code, guarded=False, retries=0)
    llrs, sent = received(plain, 10_000, ebn0_db)
    results = (decode_frames(design, llrs) for design in (guarded, plain))
    ours, theirs = ((~result.crc_ok | (result.payload != sent).any(axis=1)).sum() for result in results)
    assert theirs > 200 and ours < share * theirs


@pytest.mark.parametrize("decode_with", [decode_reference, decode_frames])
def test_a_refused_word_lets_the_retries_go_on(decode_with):
    guarded, bare = (design_of(uci(12, 64), guarded=guarded) for guarded in (True, False))
    llrs = guarded.numbers.quantise(np.random.default_rng(4).standard_normal((30, 64)))
    ours, theirs = decode_with(guarded, llrs), decode_with(bare, llrs)
    refused = theirs.crc_ok & ~ours.crc_ok
    assert refused.sum() > 10 and (ours.attempts[refused] == 9).all() and not ours.gap[refused].any()
    assert (ours.margin[ours.crc_ok] >= guard.EARLY_MARGIN).all() and ours.margin.any()
    assert not theirs.margin.any() and not theirs.gap.any()


def test_the_measures_do_not_depend_on_the_scale():
    design = design_of(dci(40, 108), kind="float")
    llrs, _ = received(design, 300, 3.0)
    results = [decode_frames(design, llrs * np.float32(scale)) for scale in (1, 2.0**-60, 2.0**20)]
    assert results[0].gap.any()
    for result in results[1:]:
        np.testing.assert_array_equal([result.margin, result.gap], [results[0].margin, results[0].gap])


def test_two_segments_report_the_worse_block():
    design = design_of(uci(400, 1200), retries=0)
    clean, noisy = received(design, 4, 20.0)[0], received(design, 4, 2.0)[0]
    halves = np.hstack([noisy[:, :600], clean[:, 600:]]), np.hstack([clean[:, :600], noisy[:, 600:]])
    first, second, both, neither = (decode_frames(design, llrs).margin for llrs in (*halves, noisy, clean))
    assert (both < neither).all() and (first != second).all()
    np.testing.assert_array_equal(both, np.minimum(first, second))


def test_a_result_can_be_made_without_measures():
    result = Decoded(np.zeros((3, 8)), np.ones(3, bool), np.ones(3), np.zeros(3, bool), np.zeros((3, 0)))
    assert result.margin.tolist() == result.gap.tolist() == [0, 0, 0]
