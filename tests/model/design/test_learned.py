"""Files of β and of costs, and the ones that presets ship."""

import json
from pathlib import Path

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.design.operations import ranking_operations
from dlscl.errors import DlsclError
from dlscl.kernels.chain import Chain
from dlscl.training.comparison import compare
from dlscl.training.sparsity import mac_cycles


def shipped(preset="paper-l1"):
    decoder = load_design(preset).decoder
    return Path(decoder.costs or decoder.beta)


def beta_from(path, *overrides):
    return load_design("paper-l1", [f"decoder.beta={path}", *overrides]).beta


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_format_is_told_by_content(tmp_path, encoding):
    (tmp_path / "beta.npy").write_text(shipped().read_text(), encoding)
    np.testing.assert_array_equal(beta_from(tmp_path / "beta.npy").matrix, beta_from(shipped()).matrix)


def test_the_clip_comes_from_the_design_then_the_file_then_the_default(tmp_path):
    np.save(tmp_path / "bare.npy", np.eye(88))
    assert beta_from(tmp_path / "bare.npy").clip == 20
    assert beta_from(shipped("fast-l8")).clip == 15.5
    assert beta_from(shipped("fast-l8"), "decoder.beta_clip=9").clip == 9


def test_tables_of_another_code_or_kind(tmp_path):
    np.save(tmp_path / "small.npy", np.eye(80))
    with pytest.raises(DlsclError, match=r"small\.npy is 80 × 80.*88 × 88"):
        beta_from(tmp_path / "small.npy")
    with pytest.raises(DlsclError, match=r"trained for N = 128 with 88.*N = 256"):
        beta_from(shipped(), "code.length=256")
    with pytest.raises(DlsclError, match="another code"):
        beta_from(shipped(), "code.reliability=ga", "code.design_ebn0=-10")
    with pytest.raises(DlsclError, match=r"decoder\.costs"):
        beta_from(shipped("plus-l1"))
    with pytest.raises(DlsclError, match="holds no costs"):
        _ = load_design("plus-l1", {"decoder.costs": shipped()}).inversion_costs


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not a file that"),
        ({"clip": float("nan")}, '"clip"'),
        ({"entries": [[0, 88, 1]]}, "0 to 87"),
        ({"entries": [[0, 0, 1], [0, 0, 2]]}, "twice"),
        ({"entries": [[0, 0], [1]]}, '"entries"'),
        ({"candidates": []}, '"candidates"'),
        ({"candidates": [3, 2]}, "ascend"),
        ({"information": "all"}, '"information"'),
    ],
)
def test_a_damaged_file_is_named(tmp_path, change, message):
    (tmp_path / "bad.json").write_text(json.dumps(json.loads(shipped().read_text()) | change))
    with pytest.raises(DlsclError, match=rf"bad\.json.*{message}"):
        beta_from(tmp_path / "bad.json")


def test_a_cut_file_names_its_line(tmp_path):
    (tmp_path / "cut.json").write_text(shipped().read_text()[:200])
    with pytest.raises(DlsclError, match="line 5"):
        beta_from(tmp_path / "cut.json")


@pytest.mark.parametrize(
    ("preset", "ebn0_db", "frames"),
    [
        ("paper-l1", 4, 2e4),
        ("paper-l2", 4, 6e4),
        ("paper-l4", 4, 2e5),
        ("paper-l8", 4.25, 1e6),
        ("fast-l8", 4, 3e5),
        ("fast-1024-l1", 2.5, 3e4),
        ("fast-1024-l8", 1.5, 2e4),
    ],
)
def test_each_shipped_beta_is_small_and_beats_llr_with_one_flip(preset, ebn0_db, frames):
    design = load_design(preset, ["decoder.retries=1"])
    assert np.count_nonzero(design.beta.coefficients(design.arithmetic.beta_fraction_bits)) <= 1100
    rows = compare(design, design.beta, Chain(design, ebn0_db, 9).failures(range(int(frames))))
    unmended = {row["metric"]: row["unmended"] for row in rows}
    assert unmended["beta"] < unmended["llr"]


def test_the_beta_of_fast_l8_fits_its_mac():
    design = load_design("fast-l8")
    entries = design.beta.coefficients(design.arithmetic.beta_fraction_bits)
    assert (np.bitwise_count(abs(entries)) <= 1).all()
    assert mac_cycles(entries != 0, design.polar.information % 16) <= 60


@pytest.mark.parametrize(
    ("preset", "retries", "target", "frames"),
    [
        ("plus-l1", 8, 0.026, 1e5),
        ("plus-l1", 32, 0.010, 3e5),
        ("plus-l8", 8, 0.0035, 2e6),
        ("plus-l8", 32, 0.0012, 2e6),
    ],
)
def test_the_plus_presets_at_4_db(preset, retries, target, frames):
    design = load_design(preset, {"decoder.retries": retries})
    counts = Chain(design, 4, 9).count(range(int(frames)))
    assert 1000 <= counts.frame_errors <= target * counts.frames
    assert ranking_operations(design).additions <= 300
