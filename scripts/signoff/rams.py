"""Does any block count on a RAM's first contents, or on a read of the row that is being written?

Every bench runs on strict RAMs. This part runs each kind of decoder and encoder so, checks that no marked RAM was
passed over, and shows that a decoder which does count on either fails.
"""

import re
import tempfile
from collections.abc import Collection
from pathlib import Path

from dlscl import Design, load_design
from dlscl_rtl import decoder_verilog, encoder_verilog
from dlscl_sim import verify_encoder
from dlscl_sim.benches.strict_rams import with_strict_rams
from scripts.signoff.recording import RecordedDecoder
from scripts.signoff.specimens import specimens
from scripts.signoff.trial import Trial
from scripts.studies.publishing import publish

PRESETS = {"plus-l2": "", "nr-plus": "5G"}  # with their families. They have deep queues, which the specimens lack
ENCODERS: dict[str, tuple[str, dict[str, object]]] = {
    "fixed code": ("fast-l8", {}),
    "loaded codes": ("flex-l2", {}),
    "5G UCI": ("nr-l2", {}),
    "5G DCI": ("nr-l2", {"code.nr": "dci", "code.payload": 40, "code.coded": 216}),
}
FRAMES = 200
_MARKED = r"\(\* no_rw_check\b.*\*\) reg \S+ (\w+) "


def marked_rams(verilog: str) -> int:
    """How many RAMs have the attribute. Raises if the benches would leave a read of one of them as it is."""
    count = 0
    for module in with_strict_rams(verilog).split("endmodule"):
        for ram in re.findall(_MARKED, module):
            reads = re.findall(rf"=\s+{ram}\[[^;]*;", module)
            if not reads or not all("] ^ {" in read for read in reads):
                raise LookupError(f"a read of the RAM {ram} is not inverted when it collides")
            count += 1
    return count


def with_refreshes(verilog: str) -> str:
    """A mutant in which each marked RAM writes the row that it reads back to itself.

    That changes nothing in a plain simulation, since a real write comes later and wins. But every read collides.
    """
    modules = verilog.split("endmodule")
    for number, module in enumerate(modules):
        for ram in re.findall(_MARKED, module):
            row = re.findall(rf"<=\s+({ram}\[[^;]*);", module)[0]
            store = rf"begin\n(?= +if \((?:(?!begin)[^;])*\)\s+{ram}\[)"
            module = re.sub(store, f"begin\n    if (1'b1) {row} <= {{{row}}};\n", module, count=1)
        modules[number] = module
    return "endmodule".join(modules)


def _mismatches(design: Design, codes: list[Design], verilog: str) -> tuple[int, int]:
    trial = Trial(RecordedDecoder(design, verilog), codes, FRAMES, seed=2)
    problems = trial.problems()
    print(design.name, len(problems), *problems[:3], sep="\n  ", flush=True)
    return len(trial.traffic.frames), len(problems)


def main(skipped: Collection[str] = ()) -> bool:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        decoders = {each.name: (each.design, each.codes) for each in specimens(Path(folder), skipped)}
        presets = [load_design(name) for name, family in PRESETS.items() if family not in skipped]
        decoders |= {f"`{design.name}`": (design, [design]) for design in presets}
        for name, (design, codes) in decoders.items():
            verilog = decoder_verilog(design)
            rows.append((name, marked_rams(verilog), *_mismatches(design, codes, verilog)))
        design, codes = next(iter(decoders.values()))
        _, caught = _mismatches(design, codes, with_refreshes(decoder_verilog(design)))
    for name, (preset, keys) in ENCODERS.items():
        design = load_design(preset, keys)
        report = verify_encoder(design, frames=FRAMES)
        rows.append((f"encoder, {name}", marked_rams(encoder_verilog(design)), report.frames, report.mismatches))
    totals = [sum(column) for column in list(zip(*rows, strict=True))[1:]]
    header = ["Designs", "Marked RAMs", "Frames", "Mismatches", "A mutant whose reads all collide"]
    print(*rows, sep="\n")
    names = "; ".join(row[0] for row in rows)
    publish("verification.md", "rams", header, [[names, *totals, "fails" if caught else "PASSES"]])
    return bool(caught) and not totals[-1]
