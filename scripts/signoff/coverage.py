"""Verilator's line coverage of the specimens."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path

from scripts.signoff.recording import RecordedDecoder
from scripts.signoff.specimens import specimens
from scripts.studies.publishing import not_run, publish


def main(skipped: Sequence[str] = ()) -> bool:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        counts = Path(name) / "coverage.dat"
        for specimen in specimens(Path(name), skipped):
            decoder = RecordedDecoder(specimen.design)
            if problems := specimen.thorough_trial(decoder).problems(coverage=counts):
                print(f"{specimen.name} fails:", *problems[:5], sep="\n")
                return False
            lines = decoder.verilog.splitlines()
            points = re.findall(r"^C '.*?\x01l\x02(\d+)\x01.*' (\d+)$", counts.read_text(), flags=re.MULTILINE)
            missed = [int(line) for line, hits in points if hits == "0"]
            for line in missed:
                print(f"{specimen.name}:{line}: {' '.join(text.strip() for text in lines[line - 1 : line + 1])}")
            rows.append([specimen.name, len(points), len(missed), f"{1 - len(missed) / len(points):.1%}"])
    header = ["Decoder", "Lines and branches", "Never reached", "Coverage"]
    publish("verification.md", "coverage", header, rows + [not_run(name, header) for name in skipped])
    return True
