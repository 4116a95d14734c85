import json

import pytest

from dlscl import DlsclError, load_design
from dlscl_sim import synthesise
from dlscl_sim.synthesis import yowasp

TINY = ["code.length=16", "code.payload=4", "hardware.pes=2", "decoder.retries=1", "decoder.list_size=1"]


def test_a_small_design_is_routed(command, small_design, monkeypatch, tmp_path):
    monkeypatch.setenv("DLSCL_CACHE", str(tmp_path / "a 'quoted' cache"))
    options = [word for override in TINY for word in ("--set", override)]
    status, out, _ = command("synth", small_design, *options, "--target", "ecp5", "--json")
    report = json.loads(out)
    assert status == 0
    assert report["luts"] >= sum(block["luts"] for block in report["blocks"].values()) > 0.8 * report["luts"] > 100
    assert {"pe_tree", "mac", "argmin", "front_end"} <= report["blocks"].keys()
    path = report["critical_path"]
    assert 1000 / (path["logic_ns"] + path["routing_ns"]) == pytest.approx(report["fmax_mhz"], rel=0.05)
    assert report["latency_us"] == pytest.approx(report["first_attempt_cycles"] / report["fmax_mhz"], abs=0.01)
    assert "critical path" in command("synth", small_design, *options)[1]


def test_the_7_series_gives_area_only(small_design):
    report = synthesise(load_design(small_design, TINY), "xc7")
    assert report.luts > 100 and report.flip_flops > 100
    assert (report.dsps, report.fmax_mhz) == (0, None)


def test_a_missing_tool_gives_its_install_command(small_design, monkeypatch):
    monkeypatch.setattr(yowasp, "YOSYS", "yowasp-absent")
    with pytest.raises(DlsclError, match=r'pip install "\.\[synth\]"'):
        synthesise(load_design(small_design))
