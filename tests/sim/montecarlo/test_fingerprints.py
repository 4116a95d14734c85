"""Which stored counts a design with untrained costs may continue."""

import hashlib
import json
from dataclasses import asdict, replace

import numpy as np
import pytest

import dlscl
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl_sim import simulate
from dlscl_sim.montecarlo.fingerprints import fingerprint

CODE = {"length": 32, "payload": 10, "crc": "crc6"}
DECODER = {"list_size": 2, "retries": 4, "strategy": "prune"}


def design_of(alpha=0.5):
    return dlscl.load_design({"code": CODE, "decoder": DECODER | {"dscf_alpha": alpha}})


def frames_resumed(design, output):
    seen = []
    simulate(design, 2, errors=10**6, max_frames=400, output=output, progress=seen.append)
    return seen[0].frames


def as_the_first_release_digested(design):
    later = ("guard", "any_rnti", "systematic", "bit_reversed", "early_stop", "crc_init", "waves")
    tables = design.to_dict()
    keys = [{k: v for k, v in tables[title].items() if k not in later} for title in ("code", "decoder", "arithmetic")]
    costs = design.inversion_costs
    parts = [1, keys, asdict(design.node_limits), design.polar.information, costs.offsets, costs.doubts]
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=np.ndarray.tolist).encode()).hexdigest()[:32]


@pytest.fixture
def output(tmp_path):
    path = tmp_path / "run.json"
    simulate(design_of(), 2, errors=10**6, max_frames=123, output=path)
    return path


def test_a_run_resumes_on_a_processor_that_rounds_exp_the_other_way(output, monkeypatch):
    costs = design_of().inversion_costs
    elsewhere = replace(costs, doubts=np.nextafter(costs.doubts, np.inf))
    monkeypatch.setattr(InversionCosts, "untrained", lambda *_: elsewhere)
    assert frames_resumed(design_of(), output) == 123


def test_another_alpha_is_another_design(output):
    with pytest.raises(dlscl.DlsclError, match=r"decoder\.dscf_alpha=0\.5"):
        frames_resumed(design_of(alpha=0.3), output)


def test_a_run_of_the_first_release_resumes_and_gets_the_portable_fingerprint(output):
    stored = json.loads(output.read_text()) | {"fingerprint": as_the_first_release_digested(design_of())}
    output.write_text(json.dumps(stored))
    with pytest.raises(dlscl.DlsclError, match="another design"):
        frames_resumed(design_of(alpha=0.3), output)
    assert frames_resumed(design_of(), output) == 123
    assert json.loads(output.read_text())["fingerprint"] == fingerprint(design_of()) != stored["fingerprint"]
