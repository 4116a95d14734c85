"""Files from other people's tools: read as they were meant, or refused by line and cause."""

import os
import zipfile
from pathlib import Path

import numpy as np
import pytest

from dlscl.codes.nr.tables import order_5g
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.frame_reader import read_frames
from dlscl.files.layout import Layout
from dlscl.files.matrices import read_matrix
from dlscl.files.positions import read_frozen

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("error::dlscl.DlsclWarning")


def plain(length, payload, crc, *more):
    keys = [f"code.length={length}", f"code.payload={payload}", f"code.crc={crc}", "decoder.retries=0", "decoder.beta="]
    return ["paper-l8", *(word for key in (*keys, *more) for word in ("--set", key))]


def frames(tmp_path, text, width, bits=False):
    (tmp_path / "frames.txt").write_text(text)
    return np.concatenate(list(read_frames(tmp_path / "frames.txt", width, Layout(), bits=bits))).tolist()


@pytest.mark.parametrize(
    ("design", "name", "line"), [(["paper-l4"], "note.txt", 1), (plain(16, 4, "crc6"), "dirty_payloads.csv", 2)]
)
def test_a_first_payload_with_a_note_is_no_header(command, design, name, line):
    status, out, err = command("encode", *design, CASES / name)
    assert (status, out) == (2, "") and f"{name}, line {line}: " in err


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("0110 sync\n1110\n", True),
        ("payload=0110\n1110\n", True),
        ("01 10 the first of them\n11 10\n", True),
        ("x,x,1,x\n1,1,1,0\n", True),
        ("-1.5 2 3 -4 this one came in first\n1 -2 3 4\n", False),
        ("first: -1.5 2 3 -4 (at the start)\n1 -2 3 4\n", False),
        ("?;?;2,5;?\n1;-2;3;4\n", False),
    ],
)
def test_a_damaged_first_row_is_named(tmp_path, text, bits):
    with pytest.raises(DlsclError, match=r"line 1: .* has both text and values"):
        frames(tmp_path, text, 4, bits)


@pytest.mark.parametrize("top", ["Capture 3 at 4.5 dB", "Run 1", "# 0110 sync", "Run of 1 May\nb0,b1,b2,b3"])
def test_a_title_may_hold_numbers(tmp_path, top):
    assert frames(tmp_path, f"{top}\n1,1,1,0\n", 4, bits=True) == [[1, 1, 1, 0]]


def test_a_row_with_no_number_under_the_header_is_pointed_out(tmp_path):
    with pytest.warns(DlsclWarning, match="line 2: .* is skipped as a heading"):
        assert frames(tmp_path, "a,b,c,d\n?,?,?,?\n1,1,1,0\n", 4) == [[1, 1, 1, 0]]


def test_a_matrix_with_a_damaged_first_row(tmp_path):
    (tmp_path / "beta.csv").write_text("about 1,0,0\n0,1,0\n0,0,1\n")
    with pytest.raises(DlsclError, match="line 1"):
        read_matrix(tmp_path / "beta.csv")


def test_the_constant_of_a_register_that_shifts_right(command):
    status, _, err = command("decode", *plain(128, 32, "0x8f6e37a0"), CASES / "crc_right_shift.txt")
    assert status == 2 and "0x11edc6f41" in err and "shifts right" in err and "0x105ec76f1" in err
    out = command("decode", *plain(128, 32, "0x105ec76f1"), CASES / "crc_right_shift.txt")[1]
    assert out.split()[:2] == ["10000111011110010010000110100110", "ok"]
    assert "0x11513 for 16 bits" in command("info", *plain(128, 32, "0xc8a8"))[2]  # in no catalogue


def test_a_mask_in_words_of_32_bits(command):
    design = plain(64, 24, "none", f"code.frozen={CASES / 'frozen_words.txt'}")
    assert command("decode", *design, CASES / "frozen_words_llrs.txt")[1].split()[0] == "110010101101010011011001"


FROZEN = np.sort(order_5g(128)[:50])


def mask(width, form="{:#x}", step=1, flags=np.isin(np.arange(128), FROZEN)):  # noqa: B008
    words = ("".join(map(str, word[::-step])) for word in flags.astype(int).reshape(-1, width))
    return ", ".join(form.format(int(word, 2)) for word in words)


@pytest.mark.parametrize(
    "text",
    [
        *(mask(width) for width in (8, 16, 32, 64, 128)),
        mask(8, step=-1),
        mask(32, step=-1),
        f"static const uint32_t frozen[4] = {{\n  {mask(32, '0X{:08X}u')},\n}};\n",
        "localparam [127:0] FROZEN = " + mask(128, "128'h{:_x};"),
        f"A mask for N = 128\n{mask(32)}\n",
    ],
)
def test_masks_as_sources_hold_them(tmp_path, text):
    (tmp_path / "mask.h").write_text(text)
    assert np.array_equal(read_frozen(tmp_path / "mask.h", 128), FROZEN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (mask(32, flags=~np.isin(np.arange(128), FROZEN)), "invert it"),
        (mask(128, step=-1), "or reverse it"),
        (mask(32) + ", 0x0", "5 hexadecimal words"),
        (", ".join(map(hex, FROZEN)), "positions in decimal"),
    ],
)
def test_bad_masks(tmp_path, text, message):
    (tmp_path / "mask.txt").write_text(text)
    with pytest.raises(DlsclError, match=message):
        read_frozen(tmp_path / "mask.txt", 128)


JSON, ROWS = '{"format": [' + "1, " * 2000, "1 0 0\n" * 1000
BETA = ["decode", "paper-l1", "llrs.txt", "--set", "decoder.beta=huge.json"]


@pytest.mark.parametrize(
    ("words", "start", "limit"),
    [
        (["plot", "huge.json", "-o", "a.png"], JSON, 256),
        (["plot", "huge.json", "-o", "a.png"], "ebn0,fer\n" + "1,0.5\n" * 1000, 16),
        (["plot", "huge.json", "-o", "a.png"], ROWS, 512),
        (BETA, JSON, 256),
        (BETA, ROWS, 512),
        (BETA, "# name: b\n# type: matrix\n" + ROWS, 256),
        (["simulate", "paper-l1", "--ebn0", 3, "-o", "huge"], JSON, 256),
        (["verify", "paper-l1", "--verilog", "huge.json"], "", 256),
        (["decode", "paper-l1", "huge.json"], JSON, 256),
        (["info", "paper-l1", "--set", "code.frozen=huge.json"], ROWS, 16),
        (["info", "./huge.json"], "# a design\n" * 1000, 16),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_huge_file_is_refused_unread(command, words, start, limit):
    Path("llrs.txt").write_text("1 -1 " * 64)
    Path("huge.json").write_text(start)
    os.truncate("huge.json", 8 * 2**30)  # sparse, so it takes no room
    status, _, err = command(*words)
    assert status == 2 and "huge.json is too large" in err and f"at most {limit} MiB" in err
    assert Path("huge.json").stat().st_size == 8 * 2**30


def test_a_huge_matrix_is_refused_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "beta.npz", "w") as archive, archive.open("beta.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (2**15, 2**15)})
    with pytest.raises(DlsclError, match="32768 × 32768 values, not a square matrix of up to 4096"):
        read_matrix(tmp_path / "beta.npz")
