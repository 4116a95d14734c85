"""The floating-point model against error rates that others measured."""

import numpy as np
import pytest

from dlscl.design.loading import load_design
from dlscl.kernels.chain import Chain

FLOAT = {"arithmetic.kind": "float"}
ERRORS = 700


def assert_fer(design, ebn0_db, expected):
    counts = Chain(design, ebn0_db, 0).count(range(round(ERRORS / expected)))
    # Three standard deviations of the difference, where the outside figure rests on 500 errors.
    assert counts.frame_errors / counts.frames == pytest.approx(expected, rel=3 * (1 / ERRORS + 1 / 500) ** 0.5)


@pytest.mark.parametrize(
    ("list_size", "retries", "metric", "expected"),
    [
        (1, 0, "llr", 0.151),
        (1, 1, "llr", 0.098),
        (1, 1, "beta", 0.084),
        (1, 8, "dscf", 0.0364),
        (2, 8, "llr", 0.0163),
        (4, 8, "genie", 0.0068),
        (8, 0, "llr", 0.0125),
        (8, 8, "beta", 0.0045),
    ],
)
def test_the_papers_code_at_4_db(list_size, retries, metric, expected):
    design = load_design(f"paper-l{list_size}", FLOAT | {"decoder.retries": retries, "decoder.metric": metric})
    assert_fer(design, 4, expected)


def test_one_flip_by_beta_beats_one_by_llr_on_the_same_noise():
    """Their error rates lie closer together than the tolerance above."""
    beta, llr = (
        Chain(load_design("paper-l1", FLOAT | {"decoder.retries": 1, "decoder.metric": metric}), 4, 0).count(
            range(20_000)
        )
        for metric in ("beta", "llr")
    )
    assert beta.frame_errors < 0.93 * llr.frame_errors


@pytest.mark.parametrize(
    ("file", "code", "ebn0_db", "one", "eight"),
    [
        ("cormat_N128_K64_C16.npy", {"crc": "crc16"}, 4, 0.0229, 0.0070),
        ("cormat_N256_K128_C24.txt", {"length": 256, "payload": 128}, 3.5, 0.0233, 0.0073),
    ],
)
def test_the_authors_matrices(shared_data, file, code, ebn0_db, one, eight):
    for retries, expected in ((1, one), (8, eight)):
        decoder = {"list_size": 1, "retries": retries, "beta": shared_data / "beta" / file}
        assert_fer(load_design({"code": code, "decoder": decoder}, FLOAT), ebn0_db, expected)


def test_aff3cts_sc_curve(shared_data):
    curve = np.loadtxt(shared_data / "curves" / "aff3ct_sc_1024_512.tsv", skiprows=1)
    design = load_design({"code": {"length": 1024, "payload": 512, "crc": "none"}, "decoder": {"list_size": 1}}, FLOAT)
    for ebn0_db, _, _, fer in curve[[5, 10, 15]]:
        assert_fer(design, ebn0_db, fer)
