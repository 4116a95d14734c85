"""Octave's text format and JSON, wherever an array is read."""

import json

import numpy as np
import pytest

from dlscl.errors import DlsclError
from dlscl.files.frame_reader import read_frames
from dlscl.files.layout import Layout
from dlscl.files.matrices import read_matrix
from dlscl.files.positions import read_frozen, read_reliability

LLRS = np.arange(-24, 24, 2).reshape(3, 8)


def variable(name, kind, body, **keywords):
    lines = [f"# {key}: {value}\n" for key, value in ({"name": name, "type": kind} | keywords).items()]
    return "".join(lines) + body + "\n\n\n"


def matrix(name, rows, kind="matrix"):
    body = "\n".join(" " + " ".join(map(str, row)) for row in rows)
    return variable(name, kind, body, rows=len(rows), columns=len(rows[0]))


def by_column(name, rows, kind):
    values = "".join(f"\n  {value}" for value in np.ravel(rows, "F"))
    return variable(name, kind, f" {len(rows)} {len(rows[0])}{values}", ndims=2)


OTHERS = (
    "# Created by Octave 8.4.0\n"
    + variable("snr", "scalar", "4")
    + variable("note", "string", "1 2 3 4 5 6 7 8", elements=1, length=15)
    + variable("settings", "scalar struct", " 1 1\n# length: 2", ndims=2)
    + variable("parts", "cell", "", rows=1, columns=2)
    + matrix("<cell-element>", LLRS) * 2
    + matrix("inner", LLRS)
)


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "a.mat").write_bytes(text.encode(encoding))
        return tmp_path / "a.mat"

    return save


def frames(path, bits=False, **layout):
    return np.concatenate(list(read_frames(path, 8, Layout(**layout), bits=bits)))


@pytest.mark.parametrize(
    "text",
    [
        OTHERS + matrix("llr", LLRS),
        matrix("llr", LLRS.T, "global float matrix").replace("\n", "\r\n"),
        by_column("llr", LLRS, "int8 matrix") + OTHERS,
        variable("llr", "double_range", "# base, limit, increment\n-24 23 2"),
        json.dumps({"snr": 4, "names": ["a"], "llr": LLRS.tolist()}, indent=1),
        json.dumps({"llr": LLRS.T.tolist()}),
        json.dumps({"llr": LLRS.ravel().tolist()}),
        json.dumps(LLRS.tolist()),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_frames(saved, text, encoding):
    assert np.array_equal(frames(saved(text, encoding)), LLRS)


def test_logical_bits(saved):
    assert np.array_equal(frames(saved(by_column("u", LLRS % 3 // 2, "bool matrix")), bits=True), LLRS % 3 // 2)


def test_beta_and_positions(saved):
    square = LLRS[:, :3]
    assert np.array_equal(read_matrix(saved(OTHERS + matrix("beta", square))), square)
    assert np.array_equal(read_matrix(saved(by_column("beta", square, "int16 matrix"))), square)
    eye = variable("beta", "diagonal matrix", "1\n1\n1", rows=3, columns=3)
    assert np.array_equal(read_matrix(saved(eye)), np.eye(3))
    assert read_frozen(saved(OTHERS + matrix("frozen", [[1, 2, 3, 5]])), 8).tolist() == [0, 1, 2, 4]
    order = [0, 1, 2, 4, 3, 5, 6, 7]
    assert read_reliability(saved(by_column("Q", [order], "int32 matrix") + OTHERS), 8).tolist() == order
    with pytest.raises(DlsclError, match=r"frozen \(1 × 2\), info \(1 × 2\)"):
        read_frozen(saved(matrix("frozen", [[1, 2]]) + matrix("info", [[3, 5]])), 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (matrix("llr", LLRS)[:-12], "announced as 3 × 8, but 2. values follow"),
        (matrix("llr", LLRS).replace(" 14 ", " x "), "line 7"),
        (matrix("llr", LLRS).replace(" 14 ", " NA "), "frame 3: value 4 is NaN"),
        (matrix("llr", LLRS).replace("rows: 3", "rows: many"), "damaged"),
        (matrix("llr", LLRS) * 2, "llr is saved twice"),
        (matrix("llr", [["(1,2)"] * 8], "complex matrix"), "complex"),
        ("Octave-1-L\0\3", "save it with -v7"),
        ('{"llrs": [\n  [1, 2, 3, 4, 5, 6, 7, -8],\n', "not valid JSON"),
        ('{"llrs": [\n  [1, 2, 3, 4, 5, 6, 7, -8],\n  [1, 2]\n]}\n', "row 2 has 2 values"),
        ('{"llrs": [1, 2, 3, 4, 5, 6, 7, null]}', "value 8 is NaN"),
        ('{"llrs": [[1, 2, 3, 4, 5, 6, 7, "8"]]}', "not a list of numbers"),
        ('{"frames": [{"payload": "01"}]}', "no array of numbers"),
    ],
)
def test_bad_files(saved, text, message):
    with pytest.raises(DlsclError, match=rf"a\.mat.*{message}"):
        frames(saved(text))
