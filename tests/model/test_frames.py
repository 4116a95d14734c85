import numpy as np
import pytest

from dlscl import frames
from dlscl.design.loading import load_design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.frames import decode, decode_file, encode, transmit
from dlscl.reference import decode_reference
from dlscl.scaling import Quantiser

pytestmark = pytest.mark.filterwarnings("error::dlscl.errors.DlsclWarning")

DESIGN = load_design({"decoder": {"list_size": 1, "retries": 2}})
PAYLOADS = np.random.default_rng(0).integers(0, 2, (6, 64))
LLRS = transmit(DESIGN, PAYLOADS, 6, seed=1)


def test_round_trip():
    result = decode(DESIGN, LLRS)
    assert result.crc_ok.all() and np.array_equal(result.payload, PAYLOADS)
    assert np.array_equal(decode(DESIGN, LLRS[0].tolist()).payload, PAYLOADS[:1])
    assert np.array_equal(transmit(DESIGN, PAYLOADS, 30) < 0, encode(DESIGN, PAYLOADS.astype(bool)))


@pytest.mark.parametrize("design", [DESIGN, load_design({"code": {"nr": "uci", "payload": 401, "coded": 1201}})])
def test_no_frames(design):
    llrs = transmit(design, np.zeros((0, design.scheme.payload_bits)), 3)
    assert decode(design, llrs).payload.shape == (0, design.scheme.payload_bits)


def test_many_frames_in_chunks_equal_the_reference(monkeypatch):
    monkeypatch.setattr(frames, "CHUNK_VALUES", 32 * 128)
    llrs = transmit(DESIGN, np.tile(PAYLOADS, (7, 1)), 3.5)
    result, expected = decode(DESIGN, llrs), decode_reference(DESIGN, DESIGN.numbers.quantise(llrs))
    assert expected.attempts.max() > 1
    assert all(np.array_equal(value, vars(expected)[name]) for name, value in vars(result).items())


def test_a_file(tmp_path):
    np.savez(tmp_path / "a.npz", y=-100 * LLRS.T, x=LLRS.T)
    [result] = decode_file(DESIGN, tmp_path / "a.npz", scale=0.01, opposite_sign=True, variable="y", columns=True)
    assert result.crc_ok.all() and np.array_equal(result.payload, PAYLOADS)


@pytest.mark.parametrize(("factor", "message"), [(100, "saturate at ±15.5"), (0.01, "round to zero")])
def test_a_wrong_scale_warns_and_auto_mends_it(factor, message):
    with pytest.warns(DlsclWarning, match=message):
        decode(DESIGN, factor * LLRS)
    assert np.array_equal(decode(DESIGN, factor * LLRS, scale="auto").payload, PAYLOADS)


def test_auto_scales_each_frame_alone_and_ignores_known_and_missing_bits():
    llrs = np.tile([2.0, -2, 0, 0, 0, np.inf, 1e30, -2], (3, 16)) * [[1e-9], [1], [1e9]]
    quantised = Quantiser(DESIGN, "auto")(np.vstack([llrs, np.zeros(128)]))
    assert quantised[:, :8].tolist() == [[12, -12, 0, 0, 0, 31, 31, -12]] * 3 + [[0] * 8]


@pytest.mark.parametrize(
    ("code", "ebn0"), [({}, 3.5), ({"nr": "bch"}, 2.5), ({"nr": "uci", "payload": 12, "coded": 900}, 2)]
)
def test_auto_loses_little_against_floating_point_at_any_rate(code, ebn0):
    fixed, exact = (load_design({"code": code, "arithmetic": {"kind": kind}}) for kind in ("fixed", "float"))
    payloads = np.random.default_rng(2).integers(0, 2, (2000, fixed.scheme.payload_bits))
    llrs = transmit(fixed, payloads, ebn0)
    results = decode(exact, llrs), decode(fixed, 77 * llrs, scale="auto")
    fewest, found = ((result.payload != payloads).any(axis=1).sum() for result in results)
    assert fewest >= 50 and found <= 1.5 * fewest


def test_known_bits_do_not_count_as_saturated():
    assert decode(DESIGN, np.where(encode(DESIGN, PAYLOADS), -np.inf, np.inf)).crc_ok.all()


def test_the_opposite_sign_is_pointed_out():
    with pytest.warns(DlsclWarning, match="pass with the opposite sign"):
        assert not decode(DESIGN, -LLRS).crc_ok.any()
    assert decode(DESIGN, -LLRS, opposite_sign=True).crc_ok.all()
    assert not decode(DESIGN, np.roll(LLRS, 1, axis=1)).crc_ok.any()


def test_bits_in_place_of_llrs_are_pointed_out():
    with pytest.warns(DlsclWarning, match="like bits"):
        decode(DESIGN, encode(DESIGN, PAYLOADS))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: encode(DESIGN, PAYLOADS.T), r"\(frames, 64\).*not \(64, 6\)"),
        (lambda: encode(DESIGN, PAYLOADS * 256), "not a bit"),
        (lambda: encode(DESIGN, [[0] * 64, [1]]), "differ in length"),
        (lambda: decode(DESIGN, LLRS * 1j), "real numbers"),
        (lambda: decode(DESIGN, np.where(np.arange(128) == 9, np.nan, LLRS)), r"\[0, 9\] is NaN"),
        (lambda: decode(DESIGN, LLRS, scale=0), "positive number"),
        (lambda: decode(DESIGN, LLRS, scale="big"), "positive number"),
        (lambda: transmit(DESIGN, PAYLOADS, np.nan), "Eb/N0"),
        (lambda: transmit(DESIGN, PAYLOADS, 3, seed=-1), "seed"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(DlsclError, match=message):
        call()
