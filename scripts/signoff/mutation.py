"""Do the benches notice a single changed operator?

All of a decoder's mutants share one Verilator build, in which a plusarg switches one of them on.
"""

import json
import re
import tempfile
import tomllib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from dlscl_rtl import decoder_verilog
from dlscl_sim.benches.run import SimulatedDecoder
from dlscl_sim.synthesis import yowasp
from scripts.signoff.specimens import Specimen, specimens
from scripts.signoff.trial import Trial
from scripts.studies.tables import publish

PER_BLOCK, REQUIRED_SHARE = 6, 0.95
EXPLANATIONS = Path(__file__).with_name("survivors.toml")
SWAPS = {"&": "|", "|": "&", "^": "~^", "+": "-", "-": "+", "*": "+", "==": "!=", "!=": "==", "<<": ">>"}
SWAPS |= {"<": ">=", ">": "<=", "<=": ">", ">=": "<"}
_SWITCH = '  integer mutant;\n  initial if (!$value$plusargs("mutant=%d", mutant)) mutant = -1;\n'


@dataclass(frozen=True)
class Mutant:
    block: str
    line: int
    target: str
    original: str
    changed: str

    def __str__(self) -> str:
        return f"{self.block}: line {self.line}, {self.target} = {self.changed}"


def mutants_by_block(verilog: str, top: str) -> dict[str, list[Mutant]]:
    """A mutant for each operator that synthesis keeps. Changing logic that nothing reads would test nothing."""
    live, blocks, block = _live_lines(verilog, top), defaultdict(list), ""
    for number, text in enumerate(verilog.splitlines(), 1):
        if module := re.match(r"module (\w+)", text):
            block = re.sub(r"_\d+$", "", ".".join(module[1].split("__")[1:])) or "top"
        if number in live and (assignment := re.fullmatch(r"  assign (\w+) = (.*);", text)):
            target, expression = assignment.groups()
            blocks[block] += [Mutant(block, number, target, expression, changed) for changed in _changes(expression)]
    return {block: mutants for block, mutants in blocks.items() if mutants}


def _changes(expression: str) -> Iterator[str]:
    if choice := re.fullmatch(r"(.+) \? (.+) : (.+)", expression):
        yield f"{choice[1]} ? {choice[3]} : {choice[2]}"
    elif unary := re.fullmatch(r"([~!&|^-]) (.+)", expression):
        yield unary[2] if unary[1] in "~-" else f"~({expression})"
    elif operator := next((word for word in expression.split() if word in SWAPS), None):
        yield expression.replace(f" {operator} ", f" {SWAPS[operator]} ", 1)


def _live_lines(verilog: str, top: str) -> set[int]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "design.v").write_text(verilog)
        yowasp.yosys(f"read_verilog design.v\nprep -flatten -top {top}\nopt -fine\nwrite_json live.json\n", folder)
        cells = json.loads((folder / "live.json").read_text())["modules"][top]["cells"].values()
    return {int(line) for cell in cells for line in re.findall(r"design\.v:(\d+)", cell["attributes"].get("src", ""))}


def switchable(verilog: str, mutants: list[Mutant]) -> str:
    lines = verilog.splitlines(keepends=True)
    for number, mutant in enumerate(mutants):
        # Each form gets a wire as wide as the target, so that neither changes how the other is extended.
        forms = f"kept_{number} = {mutant.original}, changed_{number} = {mutant.changed}"
        wires = f"  wire [$bits({mutant.target})-1:0] {forms};"
        lines[mutant.line - 1] = (
            f"{wires} assign {mutant.target} = mutant == {number} ? changed_{number} : kept_{number};\n"
        )
    return re.sub(r"(^module [^;]*;\n)", lambda header: header[1] + _SWITCH, "".join(lines), flags=re.MULTILINE)


def survivors(specimen: Specimen, verilog: str, mutants: list[Mutant]) -> list[Mutant]:
    """The mutants that pass three ever longer trials."""
    decoder = SimulatedDecoder(specimen.design, switchable(verilog, mutants))
    short = Trial(decoder, specimen.codes[::8], 12, seed=0, resets=0)
    medium = Trial(decoder, specimen.codes[::3], specimen.frames // 10, seed=2, resets=1)
    trials = (short, medium, Trial(decoder, specimen.codes, specimen.frames, seed=1))
    if problems := [problem for trial in trials for problem in trial.problems()]:
        raise AssertionError(f"{specimen.name} fails with no mutant: {problems[0]}")
    return [
        mutant
        for number, mutant in enumerate(mutants)
        if not any(trial.problems(plusargs=[f"+mutant={number}"]) for trial in trials)
    ]


def main() -> bool:
    rng, explanations = np.random.default_rng(0), tomllib.loads(EXPLANATIONS.read_text(encoding="utf-8"))
    covered: set[str] = set()
    count, alive = 0, []
    with tempfile.TemporaryDirectory() as name:
        for specimen in specimens(Path(name)):
            verilog = decoder_verilog(specimen.design)
            # Each block is mutated in the first decoder that has it, but the top levels and deciders all differ.
            blocks = mutants_by_block(verilog, specimen.design.hardware.name)
            own = {"top"} | ({"core.paths"} if specimen.name != "5G" else set())
            fresh = [options for block, options in blocks.items() if block not in covered - own]
            mutants = [options[i] for options in fresh for i in rng.permutation(len(options))[:PER_BLOCK]]
            covered |= blocks.keys()
            found = [f"{specimen.name}, {mutant}" for mutant in survivors(specimen, verilog, mutants)]
            print(f"{specimen.name}: {len(mutants)} mutants, {len(found)} survive", *found, sep="\n  ", flush=True)
            count, alive = count + len(mutants), alive + found
    share = 1 - len(alive) / count
    publish(
        "verification.md",
        "mutation",
        ["Blocks", "Mutants", "Caught"],
        [[len(covered), count, f"{count - len(alive)} ({share:.1%})"]],
    )
    rows = [[name.split(":")[0], explanations.get(name, "NOT EXPLAINED")] for name in alive]
    publish("verification.md", "survivors", ["Decoder and block", "Why it survives"], rows)
    return share >= REQUIRED_SHARE and set(alive) <= explanations.keys()
