"""Rate matching and the CRC's start value for plain codes."""

import warnings
from pathlib import Path

import numpy as np
import pytest

import dlscl_sim
from dlscl import DlsclError, DlsclWarning, decode, encode, load_design, transmit
from dlscl.codes.crc import Crc
from dlscl.codes.polar import bit_reversal, polar_transform
from dlscl.decoding.flip_metrics import replay
from dlscl.kernels.chain import Chain
from dlscl.kernels.layout import from_lanes, from_masks
from dlscl_sim.montecarlo.fingerprints import fingerprint
from tests.model.plain_codes import PLAIN_CODES

CASES = Path(__file__).parents[2] / "cli" / "cases"
each_code = pytest.mark.parametrize("code", PLAIN_CODES.values(), ids=PLAIN_CODES)


def design_of(decoder=(), arithmetic=(), **code):
    return load_design({"code": code, "decoder": dict(decoder), "arithmetic": dict(arithmetic)})


def payloads_of(design, count):
    return np.random.default_rng(0).integers(0, 2, (count, design.scheme.payload_bits), np.uint8)


@pytest.mark.parametrize(
    ("code", "length", "sources", "shortened"),
    [
        ({"coded": 12}, 16, range(12), range(12, 16)),
        ({"coded": 12, "rate_matching": "puncture"}, 16, range(4, 16), []),
        ({"coded": 12, "rate_matching": "repeat"}, 8, [*range(8), *range(4)], []),
        ({"coded": 16}, 16, range(16), []),
        ({"coded": 9, "length": 8}, 8, [*range(8), 0], []),
        ({"coded": 6, "bit_reversed": True}, 8, [0, 4, 2, 6, 1, 5], [3, 7]),
        ({"length": 8, "pattern": [1, 2, 3, 5, 5, 4]}, 8, [0, 1, 2, 4, 4, 3], [5, 6, 7]),
        ({"length": 8, "pattern": [8, 2, 3, 5], "rate_matching": "puncture"}, 8, [7, 1, 2, 4], []),
        ({"length": 8, "pattern": [7, 2, 3, 5], "rate_matching": "puncture"}, 8, [7, 2, 3, 5], []),
        ({"length": 8, "pattern": [1, 1, 1, 0, 1, 1, 1, 0]}, 8, [0, 1, 2, 4, 5, 6], [3, 7]),
    ],
)
def test_which_bits_are_sent(code, length, sources, shortened):
    design = design_of(payload=3, crc="none", **code)
    scheme = design.scheme
    assert (design.polar.length, list(scheme.sources), list(scheme.shortened)) == (length, [*sources], [*shortened])
    assert design.rate == 3 / len(sources) and load_design(design.to_dict()) == design


@each_code
def test_shortened_bits_are_zero_and_no_information_bit_is_erased(code):
    design = design_of(**code)
    scheme, payloads = design.scheme, payloads_of(design, 40)
    bits = scheme.blocks(payloads)[:, 0]
    codewords, sent = polar_transform(bits), encode(design, payloads)
    assert not codewords[:, scheme.shortened].any() and np.array_equal(sent, codewords[:, scheme.sources])
    if design.code.systematic:
        assert np.array_equal(codewords[:, design.polar.payload_positions], payloads)
    leaves = replay(scheme.recover(1 - 2 * sent.astype(np.int32), 31)[:, 0], bits, design.numbers)
    assert leaves[:, design.polar.information].all()
    decoded = decode(design, 4 - 8.0 * sent)
    assert decoded.crc_ok.all() and np.array_equal(decoded.payload, payloads)


def test_repeats_are_summed_exactly_then_rounded_and_saturated_once():
    scheme = design_of(length=8, payload=2, crc="none", pattern=[0, 0, 0, 1, 1, 2, 2, 3, 4, 5]).scheme
    llrs = np.array([[127, 127, -127, 1, 1, -1, -1, 1, -5, -127]], np.int8)
    assert scheme.recover(llrs, 31, 2).tolist() == [[[31, 1, -1, 0, -1, -31, 31, 31]]]


@each_code
def test_the_monte_carlo_chain_counts_what_decode_finds(code):
    design = design_of({"list_size": 2, "retries": 2}, {"input_bits": 8}, **code)
    chain = Chain(design, 2.0, 1)
    truth, llrs, _ = chain.transmit(0, 4)
    payloads = design.polar.payload(from_masks(truth[:, 0], 256))
    decoded = decode(design, from_lanes(llrs, 256) / design.numbers.input_scale)
    wrong = (decoded.payload != payloads).any(axis=1) | ~decoded.crc_ok
    assert 0 < chain.count(range(256)).frame_errors == wrong.sum() < 128


def plain_sc(llrs, frozen):
    """Min-sum SC on `[frames, N]`, which shares no code with the model. Returns u and x."""
    if llrs.shape[1] == 1:
        bit = (llrs < 0) & ~frozen
        return bit, bit
    (a, b), halves = np.split(llrs, 2, axis=1), np.split(frozen, 2)
    u1, x1 = plain_sc(np.sign(a) * np.sign(b) * np.minimum(abs(a), abs(b)), halves[0])
    u2, x2 = plain_sc(b + np.where(x1, -a, a), halves[1])
    return np.hstack([u1, u2]), np.hstack([x1 ^ x2, x2])


@pytest.mark.parametrize(("mode", "coded"), [("shorten", 100), ("puncture", 100), ("repeat", 170)])
def test_the_fer_is_that_of_a_plain_decoder_with_its_own_channel(mode, coded):
    frames, payload, ebn0_db = 20_000, 45, 2.5
    code = {"length": 128, "payload": payload, "crc": "none", "coded": coded, "rate_matching": mode}
    design = design_of({"list_size": 1}, **code)
    variance = coded / payload / 2 / 10 ** (ebn0_db / 10)
    heard = 2 / variance * np.random.default_rng(0).normal(1, variance**0.5, (frames, coded))  # of the word of zeros
    if mode == "repeat":
        llrs = heard[:, :128] + np.pad(heard[:, 128:], ((0, 0), (0, 256 - coded)))
    else:
        llrs = np.pad(heard, ((0, 0), (28, 0) if mode == "puncture" else (0, 28)), constant_values=(0, 1e6))
    expected = plain_sc(llrs, ~design.polar.is_information)[0].any(axis=1).sum()
    (point,) = dlscl_sim.simulate(design, ebn0_db=[ebn0_db], errors=frames, max_frames=frames, workers=1)
    assert expected > 800 and point.fer * frames == pytest.approx(expected, rel=0.13)


@pytest.mark.parametrize("mode", ["shorten", "puncture"])
def test_the_construction_follows_the_pattern(mode):
    """It beats a construction that only avoids the positions that rate matching rules out."""
    code = {"payload": 100, "crc": "none", "coded": 300, "rate_matching": mode}
    own, blind = (design_of({"list_size": 1}, **code, reliability=name) for name in (None, "5g"))
    errors = [Chain(design, 3.0, 1).count(range(30_000)).frame_errors for design in (own, blind)]
    assert errors[0] < errors[1] / 2, errors


@pytest.mark.parametrize(("crc", "start", "check"), [("crc16", 0xFFFF, 0x29B1), ("crc32", 0xFFFFFFFF, 0x0376E6E7)])
def test_a_start_value_gives_the_catalogues_check(crc, start, check):
    """CRC-16/CCITT-FALSE and CRC-32/MPEG-2 of "123456789"."""
    design = design_of(payload=72, crc=crc, crc_init=start)
    block = design.scheme.blocks(np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None])[0, 0]
    assert int("".join(map(str, block[design.polar.information][-Crc.parse(crc).bits :])), 2) == check


def decoded_lines(command, file, **code):
    keys = {f"code.{key}": value for key, value in code.items()} | {"decoder.retries": 0, "decoder.beta": ""}
    options = [word for pair in keys.items() for word in ("--set", "{}={}".format(*pair))]
    status, out, err = command("decode", "paper-l8", CASES / file, *options)
    assert (status, err) == (0, "")
    return [line.split()[:2] for line in out.splitlines()]


def test_a_recorded_frame_with_a_crc_start_value(command):
    code = {"length": 64, "payload": 20, "crc": "0x180f"}
    assert decoded_lines(command, "crc_seed.txt", **code, crc_init="0x5a3") == [["00001111110101011101", "ok"]]


def test_recorded_frames_of_a_shortened_code(command):
    code = {"length": 32, "payload": 10, "crc": "none", "coded": 24, "frozen": CASES / "shortened_frozen.txt"}
    payloads = [payload for payload, _ in decoded_lines(command, "shortened.f32", **code)]
    assert payloads == ["1000011111", "0001011000", "1000011000", "1000101011"]


@pytest.mark.parametrize("payload", [680, 1024, 1360])
def test_the_codes_of_rattlegram(shared_data, payload):
    folder = shared_data / "rattlegram"
    payloads, codewords = (
        np.array([list(line) for line in (folder / f"{kind}_{payload}.txt").read_text().split()], np.uint8)
        for kind in ("payload", "codeword")
    )
    code = {"length": 2048, "payload": payload, "crc": "0x105EC76F1", "frozen": folder / f"frozen_{payload}.txt"}
    design = design_of({"nodes": "fast"}, **code, systematic=True)
    assert np.array_equal(encode(design, payloads), codewords)
    decoded = decode(design, transmit(design, payloads, 3.5))
    assert decoded.crc_ok.all() and np.array_equal(decoded.payload, payloads)


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ({"rate_matching": "shorten"}, "needs code.coded or code.pattern"),
        ({"length": 16, "coded": 20, "rate_matching": "puncture"}, r"sends fewer bits than code.length \(16\)"),
        ({"length": 16, "coded": 12, "rate_matching": "repeat"}, "sends more bits"),
        ({"length": 16, "coded": 3}, "do not fit in the 3 positions that code.coded sends"),
        ({"pattern": [0, 1, 2]}, "needs code.length"),
        ({"length": 8, "pattern": [0, 1, 2, 3, 9]}, "entry 5: position 9 is outside 0 to 7"),
        ({"length": 8, "pattern": [2, 3, 4, 5, 6]}, "first index is unclear"),
        ({"length": 8, "pattern": [0, 1, 2, 3, 4], "coded": 6}, "sends 5 bits, but code.coded is 6"),
        ({"length": 8, "pattern": [0, 1, 3, 4, 5, 6]}, "cannot shorten position 2, counting from 0: it sends 6"),
        ({"length": 8, "pattern": [0, 1, 2, 3, 4], "rate_matching": "repeat"}, "never sends position 5"),
        ({"length": 8, "pattern": range(8), "bit_reversed": True}, "already gives the order"),
        ({"coded": 7, "frozen": [0, 1, 2, 4]}, "does not freeze position 7"),
        ({"crc_init": 1}, "has no CRC"),
        ({"crc": "crc6", "crc_init": 64}, "does not fit in the 6 bits"),
        ({"nr": "uci", "crc": None, "coded": 60, "rate_matching": "shorten"}, "TS 38.212 derives"),
    ],
)
def test_a_code_that_cannot_be_is_refused(code, complaint):
    with pytest.raises(DlsclError, match=complaint):
        design_of(**{"payload": 4, "crc": "none"} | code)


def test_poor_codes_get_a_warning():
    with pytest.warns(DlsclWarning, match="a longer code would be stronger"):
        load_design("paper-l1", ["code.coded=200"])
    with pytest.warns(DlsclWarning, match="does not freeze position 1, counting from 0, whose LLR is always zero"):
        design_of(payload=4, crc="none", coded=6, rate_matching="puncture", frozen=[0, 2, 4, 6])
    with warnings.catch_warnings(action="error"):
        assert load_design("paper-l1", ["code.coded=200", "code.rate_matching=repeat"]).polar.length == 128
        assert load_design("paper-l1", ["code.coded=200", "code.length="]).polar.length == 256


def test_the_coded_bits_do_not_pass_between_a_5g_code_and_a_plain_one():
    assert load_design("nr-l2", ["code.nr=none", "code.payload=20"]).scheme.coded_bits == 128
    with pytest.raises(DlsclError, match=r"needs code\.coded"):
        load_design(design_of(coded=200), ["code.nr=uci"])


def test_each_code_has_a_fingerprint_of_its_own():
    orders = [{"length": 32, "payload": 4, "pattern": order} for order in (range(32), bit_reversal(32))]
    codes = [*PLAIN_CODES.values(), *orders, {"crc_init": 1}, {}]
    assert len({fingerprint(design_of(**code)) for code in codes}) == len(codes)
