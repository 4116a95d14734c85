"""An output has the format of its suffix, reads back, and never replaces an input."""

import csv
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest

import dlscl
from dlscl.design.loading import PRESETS

PAYLOADS = ["".join(map(str, row)) for row in np.random.default_rng(0).integers(0, 2, (3, 64))]
DECODED = "".join(f"{payload} ok 1 -\n" for payload in PAYLOADS)
RAW = {"i8": "i1", "S8": "i1", "i16": "<i2", "int32": "<i4", "f16": "<f2", "f32": "<f4", "f64": "<f8"}
NOISY = ["encode", "paper-l1", "bits.txt", "--ebn0", 7]


@pytest.fixture(autouse=True)
def inputs(command):
    Path("bits.txt").write_text("\n".join(PAYLOADS))
    command(*NOISY, "-o", "llrs.npy")
    shutil.copy(PRESETS / "paper-l1.beta.json", "beta.json")
    np.savetxt("bare.txt", np.eye(88))
    np.savetxt("frozen.txt", np.setdiff1d(np.arange(128), json.loads(Path("beta.json").read_text())["information"]))
    Path("d.toml").write_text('preset = "paper-l1"\ncode.frozen = "frozen.txt"\ndecoder.beta = "beta.json"\n')


@pytest.mark.parametrize("suffix", [*RAW, "txt", "csv", "tsv", "json", "npy", "bin"])
def test_decode_reads_what_encode_writes(command, suffix):
    assert command(*NOISY, "-o", f"noisy.{suffix}") == (0, "", "")
    assert command("decode", "paper-l1", f"noisy.{suffix}") == (0, DECODED, "")
    command("encode", "paper-l1", "bits.txt", "-o", f"clean.{suffix}")
    options = [] if suffix in ("txt", "json", "bin") else ["--hard"]
    assert command("decode", "paper-l1", f"clean.{suffix}", *options) == (0, DECODED, "")


@pytest.mark.parametrize(("suffix", "dtype"), RAW.items())
def test_raw_values(command, suffix, dtype):
    command(*NOISY, "-o", f"x.{suffix}")
    llrs = np.load("llrs.npy").ravel()
    assert np.array_equal(np.fromfile(f"x.{suffix}", dtype), (llrs if "f" in dtype else llrs.round()).astype(dtype))


def test_raw_values_saturate_and_tell_when_they_vanish(command):
    command("encode", "paper-l1", "bits.txt", "--ebn0", 30, "-o", "x.i8")
    assert set(np.fromfile("x.i8", "i1")) == {-127, 127}
    assert "round to zero as int8" in command("encode", "paper-l1", "bits.txt", "--ebn0=-15", "-o", "x.i8")[2]


@pytest.mark.parametrize("options", [[], ["--json"]])
def test_text_that_has_a_raw_suffix_is_still_text(command, options):
    Path("old.i8").write_text(command(*NOISY, *options)[1])
    assert command("decode", "paper-l1", "old.i8") == (0, DECODED, "")


def test_short_codewords_are_not_guessed_to_be_such(command, small_design):
    Path("short.txt").write_text("1011001110\n")
    command("encode", small_design, "short.txt", "-o", "x.txt")
    assert "could be a codeword (--hard)" in command("decode", small_design, "x.txt")[2]
    assert command("decode", small_design, "x.txt", "--hard") == (0, "1011001110 ok 1 -\n", "")


def test_a_guarded_design_gives_its_measures(command):
    design = dlscl.load_design("nr-l2", ["code.nr=bch", "decoder.guard=true"])
    words = ["decode", "nr-l2", "--set", "code.nr=bch", "--set", "decoder.guard=true", "x.npy"]
    np.save("x.npy", dlscl.transmit(design, np.eye(32)[:2], 4))
    expected = dlscl.decode(design, np.load("x.npy"))
    assert expected.margin.all()
    for suffix in ("json", "npy", "csv"):
        command(*words, "-o", f"out.{suffix}")
    tables = json.loads(Path("out.json").read_text())["frames"], csv.DictReader(Path("out.csv").read_text().split("\n"))
    for rows in (*tables, np.load("out.npy")):
        assert [[int(row["margin"]), int(row["gap"])] for row in rows] == np.c_[expected.margin, expected.gap].tolist()
    assert [len(line.split()) for line in command(*words)[1].splitlines()] == [4, 4]


def test_a_csv_has_commas(command):
    command(*NOISY, "-o", "x.csv", "--json")
    assert np.array_equal(np.loadtxt("x.csv", delimiter=","), np.load("llrs.npy"))
    np.save("y.npy", [np.load("llrs.npy")[0], np.random.default_rng(0).normal(0, 4, 128)])
    command("decode", "paper-l1", "y.npy", "-o", "y.csv")
    good, failed = csv.DictReader(Path("y.csv").read_text().splitlines())
    assert (good["payload"], good["crc_ok"], good["flips"]) == (PAYLOADS[0], "True", "")
    assert failed["crc_ok"] == "False" and len(failed["flips"].split()) == int(failed["attempts"]) - 1 > 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("encode paper-l1 bits.txt --ebn0 3 -o x.u8", "LLRs have a sign"),
        ("encode paper-l1 bits.txt -o x.xlsx", "the output can be"),
        ("decode paper-l1 llrs.npy -o x.i8", "no place for a frame's status"),
    ],
)
def test_formats_that_cannot_hold_the_result(command, words, message):
    status, _, err = command(*words.split())
    assert status == 2 and message in err and not list(Path().glob("x.*"))


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("spelling", ["{}", "new/../{}", "soft.png", "hard.png", "here/{}"])
@pytest.mark.parametrize(
    ("words", "victim"),
    [
        ("encode d.toml bits.txt -o", "bits.txt"),
        ("encode d.toml bits.txt -o", "d.toml"),
        ("decode d.toml llrs.npy -o", "beta.json"),
        ("decode d.toml llrs.npy -o", "frozen.txt"),
        ("train d.toml -o", "d.toml"),
        ("train d.toml -o", "frozen.txt"),
        ("train d.toml --set decoder.beta=bare.txt -o", "bare.txt"),
        ("verify d.toml --replay", "d.toml"),
        ("verify d.toml --llrs llrs.npy --waveform", "llrs.npy"),
        ("verify d.toml --verilog bits.txt --replay", "bits.txt"),
        ("plot beta.json -o", "beta.json"),
    ],
)
def test_no_input_is_overwritten(command, words, victim, spelling):
    os.symlink(victim, "soft.png")
    os.link(victim, "hard.png")
    os.symlink(".", "here")
    before = contents()
    status, _, err = command(*words.split(), spelling.format(victim))
    assert status == 2 and "it is the input" in err and contents() == before


def test_redirected_input_is_not_overwritten(command, monkeypatch):
    with open("bits.txt") as stream:
        monkeypatch.setattr("sys.stdin", stream)
        assert "it is the input on standard input" in command("encode", "d.toml", "-", "-o", "bits.txt")[2]


def test_two_outputs_cannot_share_a_file(command):
    assert "named for two outputs" in command("verify", "d.toml", "--replay", "x", "--waveform", "./x")[2]


def test_training_may_renew_the_table_of_an_earlier_run(command):
    before = Path("beta.json").read_text()
    quick = ["--recipe", "ranking", "--samples", 64, "--steps", 2, "--ebn0", 3, "--workers", 1]
    assert command("train", "d.toml", "-o", "beta.json", *quick)[0] == 0
    assert Path("beta.json").read_text() != before


def test_a_bundle_is_rebuilt_in_place_only_if_its_design_loses_nothing(command, small_design):
    command("generate", small_design, "-o", "b")
    own, before = Path("b/dlscl_decoder.toml"), contents()
    assert command("generate", own, "-o", "b")[0] == 0 and contents() == before
    assert "it is the input" in command("generate", own, "-o", "b", "--set", "decoder.retries=1")[2]
    assert contents() == before
    own.write_text(own.read_text() + "# a note\n")
    assert "it is the input" in command("generate", own, "-o", "b")[2]
    assert own.read_text().endswith("# a note\n")
