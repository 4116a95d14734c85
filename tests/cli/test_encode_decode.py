import io
import json
from pathlib import Path

import numpy as np
import pytest

from dlscl.files import frame_reader
from dlscl_cli.main import main

PAYLOADS = ["".join(map(str, row)) for row in np.random.default_rng(0).integers(0, 2, (5, 64))]


@pytest.fixture
def dlscl(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder with bits.txt and its llrs.txt, two frames to a chunk."""

    def run(command, status=0):
        assert main(command.split()) == status
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(frame_reader, "CHUNK_VALUES", 256)
    Path("bits.txt").write_text("\n".join(PAYLOADS))
    run("encode paper-l2 bits.txt --ebn0 6 -o llrs.txt")
    return run


def test_encode(dlscl):
    codewords = dlscl("encode paper-l2 bits.txt").out.split()
    assert json.loads(dlscl("encode paper-l2 bits.txt --json").out) == {"codewords": codewords}
    dlscl("encode paper-l2 bits.txt -o words.npy")
    assert ["".join(map(str, row)) for row in np.load("words.npy")] == codewords
    llrs = np.array(json.loads(dlscl("encode paper-l2 bits.txt --ebn0 30 --seed 2 --json").out)["llrs"])
    assert np.array_equal(llrs < 0, np.load("words.npy"))
    again, other = (dlscl(f"encode paper-l2 bits.txt --ebn0 30 --seed {seed} --json").out for seed in (2, 3))
    assert json.loads(again)["llrs"] == llrs.tolist() != json.loads(other)["llrs"]


def test_decode(dlscl):
    assert dlscl("decode paper-l2 llrs.txt") == ("".join(f"{payload} ok 1 -\n" for payload in PAYLOADS), "")
    document = json.loads(dlscl("decode paper-l2 llrs.txt --json").out)
    status = {"crc_ok": True, "attempts": 1, "erased": False, "flips": []}
    assert document == {"frames": [{"payload": payload, **status} for payload in PAYLOADS]}
    assert json.loads(dlscl("decode paper-l2 llrs.txt -o out.json --json").out) == {"output": "out.json"}
    assert json.loads(Path("out.json").read_text()) == document
    dlscl("decode paper-l2 llrs.txt -o out.npy --set decoder.retries=0")
    assert ["".join(map(str, row)) for row in np.load("out.npy")["payload"]] == PAYLOADS


def test_failed_and_erased_frames(dlscl):
    np.save("odd.npy", [np.random.default_rng(1).normal(0, 4, 128), np.zeros(128)])
    failed, erased = (line.split()[1:] for line in dlscl("decode paper-l2 odd.npy").out.splitlines())
    assert failed[:2] == ["failed", "9"] and len(set(failed[2].split(","))) == 8
    assert erased == ["erased", "1", "-"]


def test_standard_input(dlscl, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(Path("llrs.txt").read_bytes())))
    assert dlscl("decode paper-l2 -").out.split()[::4] == PAYLOADS


def test_raw_llrs_of_the_opposite_sign(dlscl):
    np.clip(np.loadtxt("llrs.txt") * -4, -128, 127).astype(np.int8).tofile("raw.bin")
    assert "--opposite-sign" in dlscl("decode paper-l2 raw.bin --format int8 --scale 0.25").err
    out, err = dlscl("decode paper-l2 raw.bin --format INT8 --scale Auto --opposite-sign")
    assert (out.split()[::4], out.count(" ok "), err) == (PAYLOADS, 5, "")


def test_a_late_error_keeps_the_old_output(dlscl):
    Path("out.txt").write_text("old")
    Path("llrs.txt").write_text(Path("llrs.txt").read_text() + "1 2 3\n")
    assert "llrs.txt, line 6 has 3 values" in dlscl("decode paper-l2 llrs.txt -o out.txt", 2).err
    assert Path("out.txt").read_text() == "old"
    assert sorted(path.name for path in Path().iterdir()) == ["bits.txt", "llrs.txt", "out.txt"]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("decode paper-l2 absent.txt --json", "cannot read absent.txt"),
        ("decode paper-l2 llrs.txt -o ./llrs.txt", "it is the input"),
        ("decode paper-l2 llrs.txt -o out.mat", "can be .npy"),
        ("decode paper-l2 llrs.txt -o .", "not a regular file"),
        ("decode paper-l2 llrs.txt --scale -1", "positive"),
        ("encode paper-l2 llrs.txt", "not a bit"),
        ("encode paper-l2 bits.txt --seed 1", "needs --ebn0"),
    ],
)
def test_bad_input(dlscl, command, message):
    out, err = dlscl(command, 2)
    assert not out and message in err
