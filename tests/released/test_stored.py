"""What users stored with the release opens whole, and its simulations resume."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dlscl
import dlscl_sim
from dlscl.files.learned import read_learned, write_learned
from tests.released import interfaces, pinned

SIMULATIONS = pinned("simulations")
PADDED = ["padded-dci", "padded-uci"]
LONGER = {"ebn0_db": [1, 4.5], "errors": 10**6, "max_frames": 1500, "seed": 7}
pytestmark = pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")


def simulated_design(name, *more):
    case = SIMULATIONS[name]
    return dlscl.load_design(case["preset"], [*case["overrides"], "decoder.guard=false", *more])


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.mark.parametrize(("name", "released"), pinned("designs").items())
def test_a_design_file_means_what_it_did(name, released, stored):
    tables = dlscl.load_design(name).to_dict()
    for title, table in released.items():
        found = {key: tables[title][key] for key in table}
        assert {key: Path(value).name if isinstance(value, str) else value for key, value in found.items()} == table


@pytest.mark.parametrize("name", ["beta.json", "costs.json"])
def test_a_learned_table_loses_nothing(name, stored):
    write_learned("again.json", read_learned(name))
    assert json.loads(Path("again.json").read_text()).items() >= json.loads(Path(name).read_text()).items()


@pytest.mark.parametrize("name", [name for name in SIMULATIONS if name not in PADDED])
def test_a_simulation_resumes_to_the_released_counts(name, stored):
    released, columns = json.loads(Path(f"{name}.json").read_text()), Path(f"{name}.csv").read_text().split("\n")[0]
    seen = []
    design = simulated_design(name, "hardware.frames=2", "hardware.in_order=false")
    points = dlscl_sim.simulate(design, output=name, progress=seen.append, **LONGER)
    assert seen[0].frames == 500
    for point, expected in zip(points, SIMULATIONS[name]["longer"], strict=True):
        assert {key: point.to_dict()[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    written = json.loads(Path(f"{name}.json").read_text())
    assert interfaces.keys(written) >= interfaces.keys(released)
    assert (written["version"], written["fingerprint"]) == (1, released["fingerprint"])
    assert Path(f"{name}.csv").read_text().startswith(columns)


def test_counts_without_the_guard_are_not_continued_with_it(stored):
    before = contents(stored)
    with pytest.raises(dlscl.DlsclError, match=r"another design, with decoder\.guard=false"):
        dlscl_sim.simulate(simulated_design("uci", "decoder.guard=true"), output="uci", **LONGER)
    assert contents(stored) == before


@pytest.mark.parametrize("name", PADDED)
def test_counts_from_before_padding_was_checked_are_not_continued(name, stored):
    before = contents(stored)
    with pytest.raises(dlscl.DlsclError, match="did not check this code's padding"):
        dlscl_sim.simulate(simulated_design(name), output=name, **LONGER)
    assert contents(stored) == before


@pytest.mark.parametrize("suffix", [".json", ".csv"])
def test_results_are_drawn(suffix, stored):
    for name in SIMULATIONS:
        Path(name + {".json": ".csv", ".csv": ".json"}[suffix]).unlink()
    dlscl_sim.plot([name + suffix for name in SIMULATIONS], "fer.svg")
    assert all(name in Path("fer.svg").read_text() for name in SIMULATIONS)


@pytest.mark.parametrize("name", SIMULATIONS)
def test_the_design_in_a_result_loads_in_another_installation(name, stored):
    (row, _) = csv.DictReader(Path(f"{name}.csv").read_text().splitlines())
    expected = simulated_design(name)
    for tables in (json.loads(Path(f"{name}.json").read_text())["design"], json.loads(row["design"])):
        assert replace(dlscl.load_design(tables), hardware=expected.hardware) == expected


@pytest.mark.slow
def test_a_bundle_is_rebuilt_in_place_as_its_manifest_says(stored, monkeypatch):
    monkeypatch.chdir("bundle")
    released = json.loads(Path("rx.manifest.json").read_text())
    Path("tb").mkdir()
    Path("tb/rx_stimulus.hex").write_text("0\n")  # only the manifest says that this may be replaced
    interfaces.printed_json(released["rebuild"].removeprefix("dlscl "))
    rebuilt = json.loads(Path("rx.manifest.json").read_text())
    assert interfaces.keys(rebuilt) >= interfaces.keys(released)
    assert all(rebuilt["design"][title].items() >= table.items() for title, table in released["design"].items())
    assert np.array_equal(dlscl.load_design("rx.toml").beta.matrix, dlscl.load_design("../flip.toml").beta.matrix)
    assert Path("tb/rx_stimulus.hex").read_text() != "0\n"
