"""The results and files that are new in this release. ../test_interfaces.py covers its names, flags and ports."""

import json
from pathlib import Path

import pytest

import dlscl
import dlscl_rtl
import dlscl_sim
from tests.released import interfaces, results
from tests.released.v0_2 import NEW_FIELDS, pinned

pytestmark = pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")


@pytest.mark.slow
@pytest.mark.parametrize("case", pinned("results"), ids=lambda case: " ".join([case["design"], *case["overrides"]]))
def test_the_new_decoders_keep_their_results(case, stored, monkeypatch):
    """But for one correction: the release let any number of words try the CRC of a DCI for any RNTI."""
    monkeypatch.setattr(dlscl.Design, "_chances", None)
    design = dlscl.load_design(case["design"], case["overrides"])
    assert results.digest(results.codewords(design)) == case["codewords"]
    assert results.digests(results.by_the_kernels(design, case["level"]), NEW_FIELDS) == case["kernels"]


@pytest.mark.parametrize(("name", "released"), pinned("designs").items(), ids=list(pinned("designs")))
def test_a_design_file_means_what_it_did(name, released, stored):
    tables = dlscl.load_design(name).to_dict()
    assert {title: {key: tables[title][key] for key in table} for title, table in released.items()} == released


def test_control_words():
    for code, word in pinned("control_words"):
        assert dlscl_rtl.control_word(dlscl.load_design("nr-l2", code)) == word


@pytest.mark.slow
@pytest.mark.parametrize(("name", "case"), pinned("simulations").items(), ids=list(pinned("simulations")))
def test_a_simulation_is_drawn_and_resumes_to_the_released_counts(name, case, stored):
    released, seen = json.loads(Path(f"{name}.json").read_text()), []
    dlscl_sim.plot([f"{name}.json", f"{name}.csv"], "curves.svg")
    assert name in Path("curves.svg").read_text()
    points = dlscl_sim.simulate("guarded.toml", max_frames=1500, output=name, progress=seen.append, **case["options"])
    assert seen[0].frames == 500
    for point, expected in zip(points, case["longer"], strict=True):
        assert {key: point.to_dict()[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert interfaces.keys(json.loads(Path(f"{name}.json").read_text())) >= interfaces.keys(released)
