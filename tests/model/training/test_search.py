"""Training the table of a search."""

import numpy as np
import pytest

import dlscl
from dlscl import DlsclError, load_design
from dlscl.kernels.chain import Chain
from dlscl.training import Settings, train

CODE = {"length": 64, "payload": 32, "crc": "none", "reliability": "rm", "precoder": "1011011"}
DESIGN = load_design({"code": CODE, "decoder": {"list_size": 1, "retries": 8, "strategy": "search", "nodes": "fast"}})
QUICK = {"samples": 2048, "steps": 40}


def test_the_table_is_saved_and_loses_no_frames_to_the_default(tmp_path):
    train(DESIGN, Settings(ebn0_db=3, **QUICK), workers=1).save(tmp_path / "table.json")
    trained = load_design(DESIGN, {"decoder.costs": tmp_path / "table.json"})
    own, default = (Chain(design, 3, 1).count(range(40_000)) for design in (trained, DESIGN))
    assert own != default and own.frame_errors < 1.05 * default.frame_errors
    with pytest.raises(DlsclError, match=r'trained for decoder\.strategy = "search"'):
        _ = load_design(trained, {"decoder.strategy": "prune", "decoder.retries": 0}).inversion_costs


@pytest.mark.parametrize("labelled", [True, False])
def test_recorded_llrs_of_the_wrong_scale_get_a_table_that_suits_them(labelled):
    payloads = np.random.default_rng(0).integers(0, 2, (20_000, 32), np.uint8)
    llrs = dlscl.transmit(DESIGN, payloads, 3) / 3
    trained = train(
        DESIGN, Settings(**QUICK | {"learning_rate": 0.2}), llrs=llrs, payloads=payloads if labelled else None
    )
    left = {row["metric"]: row["unmended"] for row in trained.summary["held_out"] if row["retries"] == 8}
    assert left["trained"] < 0.85 * left["untrained"]
