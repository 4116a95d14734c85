"""Frames read the same however they were saved, and bad files are refused by name, line and cause."""

import tracemalloc

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files import frame_reader
from dlscl.files.frame_reader import read_frames
from dlscl.files.layout import Layout

WHOLE = np.arange(-20, 20).reshape(5, 8)
LLRS = WHOLE * 0.75
LLRS[1, 2], LLRS[3, 0] = np.inf, -np.inf


def table(delimiter=" ", form="{:g}", rows=LLRS):
    return "".join(delimiter.join(map(form.format, row)) + "\n" for row in rows)


def labelled(text, first=0):
    return "".join(f"{number},{line}\n" for number, line in enumerate(text.splitlines(), first))


def read(path, width=8, bits=False, **layout):
    return np.concatenate(list(read_frames(path, width, Layout(**layout), bits=bits)))


def saved(tmp_path, content, name="frames.txt"):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return tmp_path / name


def save_v73(path, **arrays):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file.create_dataset(name, data=array.T, compression="gzip").attrs["MATLAB_class"] = np.bytes_("double")
        file.create_dataset("note", data=np.ones((8, 1), "u2")).attrs["MATLAB_class"] = np.bytes_("char")
        file.create_group("#refs#")
    with open(path, "r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(frame_reader, "CHUNK_VALUES", 16)


TEXTS = {
    "spaces": table(),
    "aligned": table(form="{:12.5e}"),
    "commas": table(","),
    "commas and spaces": table(", "),
    "tabs": table("\t"),
    "quoted": table(",", '"{:g}"'),
    "trailing commas": table(",").replace("\n", ",,\n") + ",,,,\n",
    "byte-order mark": table(",").encode("utf-8-sig"),
    **{name: table("\t").encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "crlf": table().replace("\n", "\r\n"),
    "cr": table().replace("\n", "\r"),
    "no last newline": table().rstrip(),
    "semicolons with decimal commas": "sep=;\n" + table(";").replace(".", ","),
    "tabs with decimal commas": table("\t").replace(".", ","),
    "spaces with decimal commas": table().replace(".", ","),
    "quoted decimal commas": table("|", '"{:g}"').replace(".", ",").replace("|", ","),
    "title and header": "Capture 3 at 4.5 dB, 2024-05-01\n\n" + ",".join(f"L{i}" for i in range(8)) + "\n" + table(","),
    "title in a code page": "Größe\n".encode("cp1252") + table().encode(),
    "comments and blank lines": "# 1 2 3\n% 4\n\n" + table().replace("\n", " # note\n\n"),
    "one value a line": "llr\n" + table("\n"),
    "one decimal comma a line": table("\n").replace(".", ","),
    "one line": table().replace("\n", " "),
    "pandas": ",0,1,2,3,4,5,6,7\n" + labelled(table(",")),
    "pandas without index": "0,1,2,3,4,5,6,7\n" + table(","),
    "pandas series": ",0\n" + labelled(table("\n")),
    "named index": "frame,a,b,c,d,e,f,g,h\n" + labelled(table(","), 1),
    "python lists": "[\n" + "".join(f"  {row},\n" for row in LLRS.tolist()) + "]\n",
    "matlab literal": "[" + table().replace("\n", ";\n").replace("inf", "Inf") + "];\n",
    "typography": table(form="{:+g}").replace("-", "\u2212").replace("inf", "∞").replace(" ", "\xa0"),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_as_people_save_it(tmp_path, small_chunks, form):
    assert np.array_equal(read(saved(tmp_path, TEXTS[form])), LLRS)


def test_text_in_columns(tmp_path):
    path = saved(tmp_path, table(",", rows=LLRS.T))
    assert np.array_equal(read(path, columns=True), LLRS)
    assert np.array_equal(read(path), LLRS)
    with pytest.raises(DlsclError, match=r"is 5 × 8.*8 LLRs.*leave out --columns"):
        read(saved(tmp_path, table()), columns=True)


def test_two_columns_of_whole_numbers_are_not_decimal_commas(tmp_path):
    assert np.array_equal(read(saved(tmp_path, table(",", rows=WHOLE[1:3].T)), columns=True), WHOLE[1:3])
    with pytest.raises(DlsclError, match="two values or one with a decimal comma"):
        read(saved(tmp_path, table(",", rows=WHOLE[3:].T)), columns=True)


BINARIES = {
    "npy": ("a.npy", lambda p: np.save(p, LLRS), {}),
    "npy by column": ("a.npy", lambda p: np.save(p, np.asfortranarray(LLRS, ">f4")), {}),
    "npy flat": ("a.npy", lambda p: np.save(p, LLRS.ravel().astype("f2")), {}),
    "npy with a batch axis": ("a.npy", lambda p: np.save(p, LLRS[:, None]), {}),
    "npy transposed": ("a.npy", lambda p: np.save(p, LLRS.T.copy()), {"columns": True}),
    "npz": ("a.npz", lambda p: np.savez_compressed(p, snr=4.0, llrs=LLRS, bits=np.ones((5, 3))), {}),
    "npz by name": ("a.npz", lambda p: np.savez(p, sent=-LLRS, llrs=LLRS), {"variable": "llrs"}),
    "mat": ("a.mat", lambda p: savemat(p, {"llr": LLRS, "note": "12345678", "snr": 4}, do_compression=True), {}),
    "mat 4": ("a.mat", lambda p: savemat(p, {"llr": LLRS}, format="4"), {}),
    "mat column": ("a.mat", lambda p: savemat(p, {"llr": LLRS.reshape(-1, 1)}), {}),
    "mat 7.3": ("a.mat", lambda p: save_v73(p, llr=LLRS), {}),
    "mat 7.3 row": ("a.mat", lambda p: save_v73(p, llr=LLRS.reshape(1, -1)), {}),
    "mat 7.3 in columns": ("a.mat", lambda p: save_v73(p, llr=LLRS.T), {"columns": True}),
    "float32": ("a.bin", LLRS.astype("<f4").tofile, {"format": "float32"}),
    "float32 by suffix": ("a.F32", LLRS.astype("<f4").tofile, {}),
}


@pytest.mark.parametrize("form", BINARIES)
def test_binary_files(tmp_path, small_chunks, form):
    name, save, layout = BINARIES[form]
    save(tmp_path / name)
    assert np.array_equal(read(tmp_path / name, **layout), LLRS)


def test_raw_int8(tmp_path):
    path = saved(tmp_path, bytes([0, 1, 127, 128, 255, 3, 4, 5]), "a.bin")
    assert read(path, format="int8").tolist() == [[0, 1, 127, -128, -1, 3, 4, 5]]
    with pytest.raises(DlsclError, match="--format int8 or float32"):
        read(path)


@pytest.mark.parametrize(
    "text",
    [
        "0010\n1101\n",
        "payload\r\n00 10\r\n11 01\r\n",
        "0,0,1,0\n1,1,0,1\n",
        "0\n0\n1\n0\n1\n1\n0\n1\n",
        "00101101",
        '"0010"\n"1101"\n',
        "0.0e+00 0.0e+00 1.0e+00 0.0e+00\n1.0 1.0 0.0 1.0\n",
        "FALSE;FALSE;TRUE;FALSE\nTrue;True;False;True\n",
        ",0,1,2,3\n0,0,0,1,0\n1,1,1,0,1\n",
    ],
)
def test_bits(tmp_path, text):
    assert read(saved(tmp_path, text), 4, bits=True).tolist() == [[0, 0, 1, 0], [1, 1, 0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0010\n110\n", "line 2 has 3 values"),
        ("0010\n0 2 1 0\n", "line 2: value 2 is 2, which is not a bit"),
        ("0o10\n0110\n", "line 1: value 1 is '0o10'"),
        ("0010\n0120\n", "line 2"),
    ],
)
def test_bad_bits(tmp_path, text, message):
    with pytest.raises(DlsclError, match=message):
        read(saved(tmp_path, text), 4, bits=True)


ROW = "1 2 3 4 5 6 7 -8\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("only a title\n", "holds no line of numbers"),
        ("L0 L1 L10 L2 L3 L4 L5 L6\n" + ROW, "line 1: column L10 comes before L2"),
        (ROW + "\n1 2 3\n", "line 3 has 3 values, but the lines before it have 8"),
        (ROW + ROW.replace("3", "NaN"), "line 2: value 3 is 'NaN'"),
        ("NA " * 8 + "\n" + ROW, "line 1: value 1 is 'NA'"),
        ("nan " * 8 + "\n" + ROW, "line 1: value 1 is 'nan'"),
        (ROW.replace("1", "x") + ROW, "line 1: value 1 is 'x'"),
        (ROW.replace("1", "1_0"), "line 1: value 1 is '1_0'"),
        (ROW.replace("1", "1+2i"), r"line 1: value 1 is '1\+2i'"),
        (ROW + "total\n", "line 2: value 1 is 'total'"),
        ((ROW + ROW.replace("1", "#NAME?")).replace(" ", ","), r"line 2: value 1 is '#NAME\?'"),
        (ROW.replace(" ", ",").replace("4", ""), "line 1: value 4 is missing"),
        ((ROW.replace("1", "1,5") + ROW.replace("1", "1.234")).replace(" ", ";"), "line 2: the decimal mark"),
        ("1\n" * 9, "has 9 values, which is no whole number of frames"),
        ("1\n2\n" + ROW, "line 3 has 8 values"),
        (labelled((ROW * 2).replace(" ", ",")), "line 1 has 9 values"),
    ],
)
def test_bad_text(tmp_path, text, message):
    with pytest.raises(DlsclError, match=rf"frames\.txt.*{message}"):
        read(saved(tmp_path, text))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.where(WHOLE == 6, np.nan, 1), "frame 4: value 3 is NaN"),
        (WHOLE * 1j, "complex"),
        (WHOLE > 0, "true and false"),
        (np.array([{}], object), "never loaded"),
        (np.array(["1"] * 8), "not real numbers"),
        (np.zeros((0, 8)), "is empty"),
        (WHOLE.T[1:], "is 7 × 5.*8 LLRs"),
        (np.c_[np.arange(8), np.ones((8, 8))], "is 8 × 9.*--columns"),
        (np.zeros(9), "9 values"),
    ],
)
def test_bad_arrays(tmp_path, small_chunks, array, message):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(DlsclError, match=rf"a\.npy.*{message}"):
        read(tmp_path / "a.npy")


def test_variables_are_not_guessed(tmp_path):
    np.savez(tmp_path / "a.npz", sent=LLRS, llrs=LLRS)
    with pytest.raises(DlsclError, match=r"sent \(5 × 8\), llrs \(5 × 8\).*--variable"):
        read(tmp_path / "a.npz")
    with pytest.raises(DlsclError, match="no array of numbers named 'y'"):
        read(tmp_path / "a.npz", variable="y")
    with pytest.raises(DlsclError, match="has no variables"):
        read(saved(tmp_path, ROW), variable="y")
    with pytest.raises(DlsclError, match="npz file, not int8"):
        read(tmp_path / "a.npz", format="int8")


def test_arrays_saved_one_after_another_are_refused(tmp_path):
    with (tmp_path / "a.npy").open("wb") as stream:
        np.save(stream, LLRS)
        np.save(stream, LLRS)
    with pytest.raises(DlsclError, match="more after its first array"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("form", ["npy", "npz", "mat", "mat 7.3", "float32"])
@pytest.mark.parametrize("kept", [0.1, 0.31, 0.7])
def test_files_cut_short(tmp_path, form, kept):
    name, save, layout = BINARIES[form]
    save(tmp_path / name)
    content = (tmp_path / name).read_bytes()
    with pytest.raises(DlsclError, match=name):
        read(saved(tmp_path, content[: int(kept * len(content))], name), **layout)


@pytest.mark.parametrize("name", ["absent.txt", "."])
def test_paths_that_are_no_file(tmp_path, name):
    with pytest.raises(DlsclError, match="cannot read"):
        read(tmp_path / name)


@pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")
@settings(max_examples=300)
@given(st.text('01-.,;|"\t \n#e[x\0é', max_size=30), st.booleans(), st.booleans())
def test_any_text_gives_frames_or_a_message(tmp_path_factory, text, bits, columns):
    path = saved(tmp_path_factory.getbasetemp(), text)
    try:
        assert read(path, 2, bits=bits, columns=columns).shape[1] == 2
    except DlsclError as error:
        assert str(path) in str(error)


@pytest.mark.parametrize("name", ["a.txt", "a.npy", "a.npz", "a.mat"])
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, name):
    monkeypatch.setattr(frame_reader, "CHUNK_VALUES", 2**12)
    llrs, path = np.full((4000, 128), -1.0), tmp_path / name
    savers = {".txt": lambda p, llr: np.savetxt(p, llr, "%d"), ".npy": lambda p, llr: np.save(p, llr)}
    (savers | {".npz": np.savez, ".mat": save_v73})[path.suffix](path, llr=llrs)
    tracemalloc.start()
    try:
        assert sum(len(chunk) for chunk in read_frames(path, 128, Layout())) == len(llrs)
        assert tracemalloc.get_traced_memory()[1] < llrs.nbytes / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "text",
    [
        table(rows=LLRS.T),
        "a;b;c;d;e\n" + table(";", rows=LLRS.T).replace(".", ","),
        ",0,1,2,3,4\n" + labelled(table(",", rows=LLRS.T)),
    ],
)
def test_text_of_which_only_the_columns_fit(tmp_path, text):
    assert np.array_equal(read(saved(tmp_path, text)), LLRS)


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("a.npy", lambda path, llr: np.save(path, llr)),
        ("a.npz", lambda path, llr: np.savez(path, llr=llr, snr=[1, 2, 3])),
        ("a.mat", lambda path, llr: savemat(path, {"llr": llr, "snr": 4})),
        ("a.mat", save_v73),
        ("a.csv", lambda path, llr: np.savetxt(path, llr, "%d", ",")),
    ],
)
@pytest.mark.parametrize("count", [2, 3])
def test_arrays_of_which_only_the_columns_fit(tmp_path, small_chunks, name, save, count):
    for values, bits in ((-WHOLE[1 : count + 1], False), (WHOLE[:count] % 3 // 2, True)):
        save(tmp_path / name, llr=values.T)
        assert np.array_equal(read(tmp_path / name, bits=bits), values)


def test_rows_come_before_columns(tmp_path):
    square = np.arange(64).reshape(8, 8) - 30
    assert np.array_equal(read(saved(tmp_path, table(rows=square))), square)
    np.savez(tmp_path / "a.npz", across=LLRS, down=-LLRS.T)
    with pytest.warns(DlsclWarning, match="across is read"):
        assert np.array_equal(read(tmp_path / "a.npz"), LLRS)


@pytest.mark.parametrize(("text", "bits"), [("011\n" * 8, True), (labelled((ROW * 8).replace(" ", ",")), False)])
def test_short_or_numbered_rows_are_not_taken_for_columns(tmp_path, text, bits):
    with pytest.raises(DlsclError, match=r"line 1 has [39] values"):
        read(saved(tmp_path, text), bits=bits)


@pytest.mark.parametrize("bits", [False, True])
@pytest.mark.parametrize(
    ("text", "line"),
    [
        *((f"0{mark}1{mark}1{mark}0\n{mark * 3}\n1{mark}0{mark}0{mark}1\n", 2) for mark in ",;\t |"),
        ('0,1,1,0\n"","","",""\n1,0,0,1\n', 2),
        ("a,b,c,d\n,,,\n0,1,1,0\n1,0,0,1\n", 2),
        (",0,1,2,3\n0,0,1,1,0\n1,,,,\n2,1,0,0,1\n", 3),
        (",0,1,2,3\n0,,,,\n1,0,1,1,0\n2,1,0,0,1\n", 2),
        ('0\n1\n1\n0\n""\n1\n0\n0\n1\n', 5),
    ],
)
def test_a_row_of_empty_cells_is_skipped_with_a_warning(tmp_path, text, line, bits):
    with pytest.warns(DlsclWarning, match=f"line {line} has only empty cells") as caught:
        assert read(saved(tmp_path, text), 4, bits=bits).tolist() == [[0, 1, 1, 0], [1, 0, 0, 1]]
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
def test_empty_rows_around_a_table_move_nothing(tmp_path):
    assert read(saved(tmp_path, "title,,,\n,,,\na,b,c,d\n1,2,3,-4\n\n,,,\n"), 4).tolist() == [[1, 2, 3, -4]]


@pytest.mark.parametrize(("header", "row", "column"), [("", ",{},{}", 1), ("a,b,c\n", "{},{},", 3)])
def test_an_empty_column_of_frames_is_pointed_out(tmp_path, header, row, column):
    text = header + "".join(row.format(*pair) + "\n" for pair in LLRS[:2].T)
    with pytest.warns(DlsclWarning, match=f"column {column} is empty"):
        assert np.array_equal(read(saved(tmp_path, text)), LLRS[:2])


def test_many_empty_rows_are_counted(tmp_path):
    with pytest.warns(DlsclWarning) as caught:
        read(saved(tmp_path, ",,,\n" * 50 + "1,2,3,-4\n"), 4)
    assert len(caught) == 6 and "50 rows of empty cells" in str(caught[-1].message)
