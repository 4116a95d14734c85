"""One UCI frame as receivers, simulators and Octave save it: it is decoded, or the cause is named."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import dlscl

UCI = ["nr-l2", "--set", "code.payload=20", "--set", "code.coded=64", "--set", "decoder.guard=true"]
PAYLOAD = "00101110000110101111"
GOOD = f"{PAYLOAD} ok 1 -\n"
CASES = Path(__file__).parent / "cases"
WORDS = np.load(CASES / "unsigned.npy").ravel()
SIGNED = WORDS.view(np.int8).astype(int)


@pytest.fixture(autouse=True)
def files(command):
    shutil.copytree(CASES, ".", dirs_exist_ok=True)
    Path("words.hex").write_text("// LLRs\n@0\n" + "".join(f"{word:02x}\n" for word in WORDS))
    Path("prefixed.txt").write_text(", ".join(f"0x{word:X}" for word in WORDS))
    np.savetxt("offset.txt", SIGNED + 128, "%d")
    (SIGNED + 128).astype("u1").tofile("offset.u8")
    savemat("unsigned.mat", {"llr": SIGNED.astype(np.uint16)})
    SIGNED.astype(">i2").tofile("big.bin")
    np.savetxt("logs.txt", np.log(np.loadtxt("probabilities.txt") * 0.999))


@pytest.mark.parametrize(
    "words",
    [
        "int16.bin --format int16",
        "big.bin --format int16be",
        "unsigned.npy --width 8",
        "unsigned.mat --width 16",
        "offset.txt --width 8 --offset-binary",
        "offset.u8 --width 8 --offset-binary",
        "words.mem --format readmemb --width 8",
        "words.hex --format readmemh --width 8",
        "prefixed.txt --width 8",
        "octave.mat --variable llr",
    ],
)
def test_the_frame(command, words):
    assert command("decode", *UCI, *words.split(), "--scale", "auto") == (0, GOOD, "")


@pytest.mark.parametrize("scale", ["1", "auto"])
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("unsigned.npy", "--width 8 for two's complement"),
        ("unsigned.mat", "--width 16 for two's complement"),
        ("offset.txt", "--offset-binary"),
        ("offset.u8", "--offset-binary"),
        ("probabilities.txt", "Probabilities"),
        ("words.mem", "--format readmemb"),
        ("words.hex --format hex --width 12", "--width 8"),
    ],
)
def test_no_negative_value_is_pointed_out(command, words, cause, scale):
    warning = command("decode", *UCI, *words.split(), "--scale", scale)[2]
    assert warning.startswith("dlscl: warning: no value is negative") and cause in warning


def test_no_positive_value_is_pointed_out(command):
    assert "no value is positive" in command("decode", *UCI, "logs.txt")[2]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("octave.mat", "cw (1 × 64), llr (1 × 64), and more than one could be meant"),
        ("words.mem --format readmemb", "give --width"),
        ("words.mem --width 8", "11110000, which is no word of 8 bits"),
        ("words.mem --format readmemb --width 6", "line 1: 11110000 does not fit in 6 bits"),
        ("words.hex --format readmemb --width 8", "line 3: 'f0' is not a binary word"),
        ("words.hex", "--format hex"),
        ("offset.txt --offset-binary", "needs the bits in a word"),
        ("probabilities.txt --width 8", "no word of 8 bits"),
        ("unsigned.npy --width 0", "the width must be"),
        ("unsigned.npy --width 64", "at most 32"),
    ],
)
def test_refusals(command, words, message):
    status, out, err = command("decode", *UCI, *words.split())
    assert (status, out) == (2, "") and message in err


def test_the_python_calls():
    design = dlscl.load_design(UCI[0], UCI[2::2])
    for call in (dlscl.decode, dlscl.quantise):
        with pytest.warns(dlscl.DlsclWarning, match="no value is negative"):
            call(design, WORDS, scale="auto")
    with pytest.warns(dlscl.DlsclWarning, match="no value is negative"):
        next(dlscl.decode_file(design, "unsigned.npy"))
    [result] = dlscl.decode_file(design, "offset.txt", width=8, offset_binary=True, scale="auto")
    assert "".join(map(str, result.payload[0])) == PAYLOAD


def test_verify_warns_though_it_reads_only_some_frames(command, small_design):
    _, _, err = command("verify", small_design, "--llrs", "unsigned.npy", "--frames", 1)
    assert "no value is negative" in err


def test_a_row_of_bits_among_llrs_is_pointed_out(command):
    np.savetxt("both.txt", [SIGNED / 4, SIGNED < 0])
    assert "every value of frame 2 is 0 or 1" in command("decode", *UCI, "both.txt")[2]


def test_an_empty_row(command):
    plain = ["code.length=16", "code.payload=8", "code.crc=none", "decoder.retries=0"]
    status, out, err = command("decode", "paper-l1", *(f"--set={key}" for key in plain), "empty_row.csv")
    assert status == 0 and len(out.splitlines()) == 2 and "empty_row.csv, line 2 has only empty cells" in err


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("2e1af\n", "--format hex"),
        ("0x2E1AF\n", ""),
        ("2e 1a f0\n", "--format hex --width 8"),
        ("2e1af0\n", "--format hex --width 24"),
        ("0010_1110_0001_1010_1111 // one\n", "--format readmemb"),
    ],
)
def test_payloads_in_words(command, text, options):
    Path("bits.txt").write_text(PAYLOAD)
    Path("payloads.txt").write_text(text * 2)
    codeword = command("encode", *UCI, "bits.txt")[1]
    assert command("encode", *UCI, "payloads.txt", *options.split()) == (0, codeword * 2, "")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("2e1af\n", "", "--format hex"),
        ("abcde\n", "", "--format hex"),
        ("2e 1a f0\n", "--format hex", "line 1: 2e has 2 digits"),
        ("02e1af\n", "--format hex --width 24", "the 4 bits after a payload of 20 must be zero"),
        ("2e 1a\n", "--format hex --width 8", "ends after 16 bits"),
        ("2e1af\n@2 2e1af\n", "--format hex", "line 2: the address @2 leaves a gap"),
        ("2e1xx\n", "--format hex", "not a hexadecimal word"),
        ("2e1af /* 2e1af\n", "--format hex", "ends inside a /* comment"),
    ],
)
def test_bad_payload_words(command, text, options, message):
    Path("payloads.txt").write_text(text)
    status, _, err = command("encode", *UCI, "payloads.txt", *options.split())
    assert status == 2 and message in err
