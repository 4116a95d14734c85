"""Verilator's line coverage of the specimens."""

import re
import tempfile
from pathlib import Path

from dlscl_sim.benches.run import SimulatedDecoder
from scripts.signoff.specimens import specimens
from scripts.signoff.trial import Trial
from scripts.studies.publishing import publish


def main() -> bool:
    rows, problems = [], []
    with tempfile.TemporaryDirectory() as name:
        counts = Path(name) / "coverage.dat"
        for specimen in specimens(Path(name)):
            decoder = SimulatedDecoder(specimen.design)
            problems += Trial(decoder, specimen.codes, specimen.frames, seed=1).problems(coverage=counts)
            lines = decoder.verilog.splitlines()
            points = re.findall(r"^C '.*?\x01l\x02(\d+)\x01.*' (\d+)$", counts.read_text(), flags=re.MULTILINE)
            missed = [int(line) for line, hits in points if hits == "0"]
            for line in missed:
                print(f"{specimen.name}:{line}: {' '.join(text.strip() for text in lines[line - 1 : line + 1])}")
            rows.append([specimen.name, len(points), len(missed), f"{1 - len(missed) / len(points):.1%}"])
    publish("verification.md", "coverage", ["Decoder", "Lines and branches", "Never reached", "Coverage"], rows)
    return not problems
