"""Simulating what synthesis made."""

import shutil
import tempfile
from pathlib import Path

from dlscl import Design, load_design
from dlscl_rtl import decoder_verilog
from dlscl_sim.synthesis import yowasp
from dlscl_sim.synthesis.flow import map_cells
from scripts.signoff.recording import RecordedDecoder
from scripts.signoff.trial import Trial
from scripts.studies.publishing import publish

# Yosys has no model of the ECP5's block RAM or DSP, so the design is one that uses neither. Its list is long enough
# for the wide multiplexers that the flow maps itself.
DESIGN = {
    "code": {"length": 16, "payload": 5, "crc": "crc6"},
    "decoder": {"list_size": 8, "retries": 2, "nodes": "fast"},
    "hardware": {"pes": 4, "mac_lanes": 1},
}
FRAMES = 500
_JOIN = """read_json netlist.json
delete =A:blackbox =A:whitebox
read_verilog -nowb +/lattice/cells_sim_ecp5.v
hierarchy -top {top}
proc; flatten; rename -hide w:* c:*; opt -fast; opt_clean -purge; splitnets
write_verilog -noattr cells.v
"""


def netlist_verilog(design: Design) -> str:
    """The design's ECP5 cells, joined with Yosys's models of them."""
    top = design.hardware.name
    mapped = map_cells(decoder_verilog(design), top, "ecp5")
    with tempfile.TemporaryDirectory() as name:
        shutil.copy(mapped / "netlist.json", name)
        yowasp.yosys(_JOIN.format(top=top), Path(name))
        return (Path(name) / "cells.v").read_text()


def main() -> bool:
    design = load_design(DESIGN)
    trial = Trial(RecordedDecoder(design, netlist_verilog(design)), [design], FRAMES, seed=0)
    problems = trial.problems()
    print(*problems[:5], sep="\n")
    row = ["N = 16, list 8, fast nodes, 2 retries", len(trial.traffic.frames), len(problems)]
    publish("verification.md", "netlist", ["Design", "Frames", "Mismatches"], [row])
    return not problems
