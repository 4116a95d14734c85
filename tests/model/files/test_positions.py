import numpy as np
import pytest
from scipy.io import savemat

from dlscl.codes.nr.tables import order_5g
from dlscl.errors import DlsclError
from dlscl.files.positions import read_frozen, read_reliability

ORDER = order_5g(16)
FROZEN = np.sort(ORDER[:8])
FLAGS = np.isin(np.arange(16), FROZEN).astype(int)


def listed(values, separator=" "):
    return separator.join(map(str, values)) + "\n"


def saved(tmp_path, text):
    (tmp_path / "p.txt").write_bytes(text.encode() if isinstance(text, str) else text)
    return tmp_path / "p.txt"


@pytest.mark.parametrize(
    "text",
    [
        listed(ORDER),
        listed(ORDER[::-1], "\n"),
        listed(ORDER[::-1] + 1, "\n"),
        listed(order_5g(64), ","),
        listed(ORDER + 1.0, "\r\n").encode("utf-16"),
        "Reliability of 16 bits\nN = 16\n" + listed(ORDER, ";"),
        f"% MATLAB\nQ = [{listed(ORDER[:8] + 1).strip()} ...\n{listed(ORDER[8:] + 1)}];",
        "16\n" + listed(ORDER[::-1]),
        "16\nawgn\n*\n" + listed(ORDER[::-1]),
        "16\nAWGN\n0.75\n" + listed(ORDER[::-1]),
        "awgn\n0.75\n" + listed(ORDER[::-1]),
    ],
)
def test_reliability_orders(tmp_path, text):
    assert np.array_equal(read_reliability(saved(tmp_path, text), 16), ORDER)


def test_matlab_files(tmp_path):
    savemat(tmp_path / "q.mat", {"Q": ORDER + 1.0, "N": 16})
    savemat(tmp_path / "f.mat", {"F": FLAGS.astype(bool)})
    assert np.array_equal(read_reliability(tmp_path / "q.mat", 16), ORDER)
    assert np.array_equal(read_frozen(tmp_path / "f.mat", 16), FROZEN)


def test_the_file_that_aff3ct_ships(shared_data):
    assert np.array_equal(read_reliability(shared_data / "nr/aff3ct_N_1024.pc", 256), order_5g(256))


def test_the_direction_is_not_guessed(tmp_path):
    odd = np.roll(ORDER, 1)
    with pytest.raises(DlsclError, match="direction is unclear"):
        read_reliability(saved(tmp_path, listed(odd)), 16)
    assert np.array_equal(read_reliability(saved(tmp_path, listed(odd)), 16, "most-first"), odd[::-1])
    with pytest.raises(DlsclError, match='is in the order "least-first"'):
        read_reliability(saved(tmp_path, listed(ORDER)), 16, "most-first")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (listed(ORDER[1:]), "lists 15 positions"),
        (listed(order_5g(8)), "lists 8 positions"),
        ("16\nawgn\n*\n" + listed(ORDER[1:]), "announces 16 positions"),
        (listed([*ORDER[:-1], 3], "\n"), "line 16: position 3 is listed twice"),
        (listed([*ORDER[:-1], 16]), "line 1: position 16 is outside 0 to 15"),
        (listed(ORDER / 2, "\n"), "line 2: '0.5' is not a position"),
        ("title\n", "holds no positions"),
    ],
)
def test_bad_orders(tmp_path, text, message):
    with pytest.raises(DlsclError, match=rf"p\.txt.*{message}"):
        read_reliability(saved(tmp_path, text), 16)


@pytest.mark.parametrize("text", [listed(FROZEN), listed(ORDER[:8] + 1, "\n"), listed(FLAGS, ","), listed(FLAGS, "")])
def test_frozen_sets(tmp_path, text):
    assert np.array_equal(read_frozen(saved(tmp_path, text), 16), FROZEN)


@pytest.mark.parametrize(
    ("text", "message"),
    [(listed(ORDER[8:]), "information set"), (listed(1 - FLAGS), "invert it"), (listed(FLAGS[1:]), "15 flags")],
)
def test_bad_frozen_sets(tmp_path, text, message):
    with pytest.raises(DlsclError, match=message):
        read_frozen(saved(tmp_path, text), 16)


def test_a_stated_base_allows_any_set(tmp_path):
    assert read_frozen(saved(tmp_path, "16 3"), 16, base=1).tolist() == [2, 15]
