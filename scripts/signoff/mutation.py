"""Do the benches notice a single changed operator?

All of a decoder's mutants share one Verilator build, in which a plusarg switches one of them on.
"""

import hashlib
import json
import re
import tempfile
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyslang import syntax

from dlscl_sim.synthesis import yowasp
from scripts.signoff.encoder_specimens import EncoderSpecimen, encoder_specimens
from scripts.signoff.specimens import Specimen, specimens
from scripts.studies.publishing import not_run, publish

PER_BLOCK, REQUIRED_SHARE = 6, 0.95
EXPLANATIONS = Path(__file__).with_name("survivors.toml")
SWAPS = {"&": "|", "|": "&", "^": "~^", "+": "-", "-": "+", "*": "+", "==": "!=", "!=": "=="}
SWAPS |= {"<<": ">>", ">>": "<<", ">>>": "<<", "<": ">=", ">": "<=", "<=": ">", ">=": "<"}
_SWITCH = '  integer mutant;\n  initial if (!$value$plusargs("mutant=%d", mutant)) mutant = -1;\n'
_ASSIGNMENTS = (syntax.SyntaxKind.AssignmentExpression, syntax.SyntaxKind.NonblockingAssignmentExpression)


@dataclass(frozen=True)
class Mutant:
    """A change to the `ordinal`-th `operator` in the logic of one signal. Edits elsewhere leave its name as it is."""

    block: str
    signal: str
    operator: str
    ordinal: int
    start: int  # where `original` is in the Verilog
    original: str
    changed: str

    def __str__(self) -> str:
        return f"{self.block}: {self.signal}, {self.operator} {self.ordinal}"


def mutants_by_block(verilog: str, top: str) -> dict[str, list[Mutant]]:
    """A mutant for each operator that synthesis keeps. Changing logic that nothing reads would test nothing."""
    live, blocks, tree = _live_lines(verilog, top), defaultdict(list), syntax.SyntaxTree.fromText(verilog)
    ordinals: Counter[tuple[str, str, str]] = Counter()
    root: Any = tree.root  # a node's `kind` decides its members, which its type does not tell
    for module in root.members if root.kind == syntax.SyntaxKind.CompilationUnit else [root]:
        block = re.sub(r"(_\d+)+\b", "", ".".join(module.header.name.valueText.split("__")[1:])) or "top"
        block = block.replace("word_unit.", "")  # its node units and their neighbours are those of any other core
        for signal, node in _expressions(module, ""):
            if change := _change(node, verilog):
                operator, changed = change
                ordinals[block, signal, operator] += 1
                place = node.sourceRange.start
                if tree.sourceManager.getLineNumber(place) in live:
                    name = block, signal, operator, ordinals[block, signal, operator]
                    blocks[block].append(Mutant(*name, place.offset, _text(node, verilog), changed))
    return dict(blocks)


def _expressions(node: Any, signal: str) -> Iterator[tuple[str, Any]]:
    """Each expression, with the signal that it drives. A condition counts for the first signal that it governs."""
    is_token = not isinstance(node, syntax.SyntaxNode)
    if is_token or node.kind == syntax.SyntaxKind.InitialBlock:
        return
    if node.kind in _ASSIGNMENTS:
        signal = node.left.getFirstToken().valueText
    elif node.kind == syntax.SyntaxKind.Declarator:
        signal = re.sub(r"_t\d+$", "", node.name.valueText)  # the exporter's wires are part of their signal's logic
    elif node.kind in (syntax.SyntaxKind.ConditionalStatement, syntax.SyntaxKind.CaseStatement):
        inner = (found for child in node for found in _expressions(child, ""))
        signal = next((name for name, _ in inner if name), signal)
    if isinstance(node, syntax.ExpressionSyntax):
        yield signal, node
    for child in node:
        yield from _expressions(child, signal)


def _change(node: Any, verilog: str) -> tuple[str, str] | None:
    """The expression's operator, and its text once that is changed."""
    if isinstance(node, syntax.ConditionalExpressionSyntax):
        condition, a, b = (_text(part, verilog) for part in (node.predicate, node.left, node.right))
        return "?:", f"{condition} ? ({b}) : ({a})"
    if isinstance(node, syntax.PrefixUnaryExpressionSyntax):
        operator = node.operatorToken.valueText
        return f"unary {operator}", _text(node.operand, verilog) if operator in "~!-" else f"!({_text(node, verilog)})"
    is_binary = isinstance(node, syntax.BinaryExpressionSyntax) and node.kind not in _ASSIGNMENTS
    if is_binary and (operator := node.operatorToken.valueText) in SWAPS:
        return operator, f"({_text(node.left, verilog)}) {SWAPS[operator]} ({_text(node.right, verilog)})"
    return None


def _text(node: Any, verilog: str) -> str:
    return verilog[node.sourceRange.start.offset : node.sourceRange.end.offset]


def _live_lines(verilog: str, top: str) -> set[int]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "design.v").write_text(verilog)
        yowasp.yosys(f"read_verilog design.v\nprep -flatten -top {top}\nopt -fine\nwrite_json live.json\n", folder)
        cells = json.loads((folder / "live.json").read_text())["modules"][top]["cells"].values()
    return {int(line) for cell in cells for line in re.findall(r"design\.v:(\d+)", cell["attributes"].get("src", ""))}


def switchable(verilog: str, mutants: list[Mutant]) -> str:
    """Puts each original between an opening and a closing text. Of two that open at one place, the outer is first."""
    insertions = []
    for number, mutant in enumerate(mutants):
        insertions.append((mutant.start, -len(mutant.original), f"(mutant == {number} ? ({mutant.changed}) : ("))
        insertions.append((mutant.start + len(mutant.original), 0, "))"))
    for place, _, text in sorted(insertions, reverse=True):
        verilog = verilog[:place] + text + verilog[place:]
    return re.sub(r"^\);\n", lambda ports_end: ports_end[0] + _SWITCH, verilog, flags=re.MULTILINE)


def sample(mutants: list[Mutant]) -> list[Mutant]:
    """A draw by the hash of the name, so that an edit changes few of the mutants drawn."""
    return sorted(mutants, key=lambda mutant: hashlib.sha256(str(mutant).encode()).digest())[:PER_BLOCK]


def survivors(specimen: Specimen | EncoderSpecimen, verilog: str, mutants: list[Mutant]) -> list[Mutant]:
    """The mutants that pass all the specimen's trials."""
    trials = specimen.trials(switchable(verilog, mutants))
    if problems := [problem for trial in trials for problem in trial.problems()]:
        raise AssertionError(f"{specimen.name} fails with no mutant: {problems[0]}")
    return [
        mutant
        for number, mutant in enumerate(mutants)
        if not any(trial.problems(plusargs=[f"+mutant={number}"]) for trial in trials)
    ]


def main(skipped: Sequence[str] = ()) -> bool:
    explanations = tomllib.loads(EXPLANATIONS.read_text(encoding="utf-8"))
    covered: set[str] = set()
    count = 0
    alive: list[str] = []
    rows: list[list[Any]] = []
    with tempfile.TemporaryDirectory() as name:
        chosen: list[Specimen | EncoderSpecimen] = [*specimens(Path(name), skipped), *encoder_specimens(skipped)]
        for specimen in chosen:
            verilog = specimen.verilog()
            # Each block is mutated in the first decoder that has it, and again where it is built another way.
            blocks = mutants_by_block(verilog, specimen.top)
            fresh = [options for block, options in blocks.items() if block not in covered - set(specimen.variants)]
            mutants = [mutant for options in fresh for mutant in sample(options)]
            covered |= blocks.keys()
            found = {f"{specimen.name}, {mutant}": mutant for mutant in survivors(specimen, verilog, mutants)}
            shown = [f"{key}: {' '.join(mutant.changed.split())}" for key, mutant in found.items()]
            print(f"{specimen.name}: {len(mutants)} mutants, {len(found)} survive", *shown, sep="\n  ", flush=True)
            count, alive = count + len(mutants), [*alive, *found]
            rows.append([specimen.name, len(fresh), len(mutants), _caught(len(mutants), len(found))])
    header = ["Design", "Blocks", "Mutants", "Caught"]
    total = ["Total", sum(row[1] for row in rows), count, _caught(count, len(alive))]
    publish("verification.md", "mutation", header, [*rows, *(not_run(name, header) for name in skipped), total])
    reasons = [[name.split(":")[0], explanations.get(name, "NOT EXPLAINED")] for name in alive]
    publish("verification.md", "survivors", ["Design and block", "Why it survives"], reasons)
    return 1 - len(alive) / count >= REQUIRED_SHARE and set(alive) <= explanations.keys()


def _caught(mutants: int, surviving: int) -> str:
    return f"{mutants - surviving} ({1 - surviving / mutants:.1%})"
