"""The longest codes, and what would not fit in memory."""

import numpy as np
import pytest

import dlscl
import dlscl_sim
from dlscl.kernels import footprint
from dlscl.kernels.chain import Chain

LONGEST = {"length": 65536, "payload": 32000, "crc": "crc32"}


def test_the_longest_code_is_sent_retried_and_decoded():
    decoder = {"list_size": 1, "retries": 2, "nodes": "fast"}
    design = dlscl.load_design({"code": LONGEST | {"systematic": True, "design_ebn0": 1.5}, "decoder": decoder})
    counts = Chain(design, 1.1, 1).count(range(64))
    assert 0 < counts.frame_errors < 64 and counts.retries > 0 and counts.undetected == 0
    payloads = np.random.default_rng(0).integers(0, 2, (2, 32000), np.uint8)
    assert np.array_equal(dlscl.decode(design, dlscl.transmit(design, payloads, 2.5)).payload, payloads)


@pytest.mark.filterwarnings("error")
def test_counts_of_llrs_do_not_overflow_in_a_long_frame():
    design = dlscl.load_design({"code": LONGEST | {"reliability": "pw"}, "decoder": {"list_size": 1, "nodes": "fast"}})
    with pytest.raises(dlscl.DlsclError, match="NaN"):
        dlscl.decode(design, np.full(65536, np.nan))


def test_what_would_not_fit_is_refused_with_the_figure(monkeypatch):
    monkeypatch.setattr(footprint, "memory_limit", lambda: 2e9)
    design = dlscl.load_design({"code": LONGEST | {"reliability": "pw"}, "decoder": {"list_size": 128}})
    with pytest.raises(
        dlscl.DlsclError, match=r"needs 3\.0 GB of memory for 4 workers, but there are 2\.0 GB: use --workers 2"
    ):
        dlscl_sim.simulate(design, 2, workers=4)
    with pytest.raises(dlscl.DlsclError, match=r"a list of 128 at N = 65536 needs 2\.4 GB of memory, but"):
        dlscl.decode(dlscl.load_design(design, ["arithmetic.kind=float"]), np.ones(65536))


def test_the_limit_is_known():
    assert 1e8 < footprint.memory_limit() < 1e14
