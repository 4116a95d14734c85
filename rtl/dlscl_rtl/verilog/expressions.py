"""Writing cells as expressions.

A cell that is read once is written where it is read. One that is shared or sliced, or whose text would be too long,
gets a wire, named after the first signal that needs it.
"""

from collections import Counter
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from itertools import groupby
from typing import NamedTuple

from dlscl_rtl.verilog.bits import Bits, Cell, Net, Run, cut, labels_of, value_of, width_of
from dlscl_rtl.verilog.names import Scope

BREAK = "\0"  # a space, or in a statement that is too long for a line, a new line
_LONGEST_OPERAND = 160
_BITWISE = ("~", "&", "|", "^", "?")
_CARRYING = ("+", "-", "*", "s*", "<<")  # a bit of the result depends on no higher bit of the operands


class Text(NamedTuple):
    """An expression and its outermost operator, which is "" for a name or the like, and "u" for any unary one."""

    text: str
    operator: str = ""

    def operand(self, *bare: str) -> str:
        """In brackets, unless the operator is one of `bare`."""
        return self.text if self.operator in ("", *bare) else f"({self.text.replace(BREAK, ' ')})"


def literal(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    return f"{width}'d{value}" if value < (1024 if width <= 16 else 10) else f"{width}'h{value:x}"


def declared(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def sliced(name: str, whole: int, start: int, width: int) -> str:
    if width == whole:
        return name
    return f"{name}[{start}]" if width == 1 else f"{name}[{start + width - 1}:{start}]"


class Expressions:
    """Writes the `roots` of one module, each of which comes with the names of its values.

    `net` writes bits of a net, `label` a named constant, and `wire(name, width, text)` declares a wire.
    """

    def __init__(
        self,
        roots: Iterable[tuple[Bits, dict[int, str]]],
        scope: Scope,
        *,
        net: Callable[[Net, int, int], str],
        label: Callable[[str, int, int], str],
        wire: Callable[[str, int, str], None],
    ) -> None:
        self._scope, self._net, self._label, self._wire = scope, net, label, wire
        self._windows: dict[Cell, tuple[int, int]] = {}  # the span of a cell's bits that is computed
        self._reads: dict[Cell, list[tuple[int, int]]] = {}
        self._labels: dict[Cell, dict[int, str]] = {}
        self._operands: dict[Cell, tuple[Bits, ...]] = {}
        self._texts: dict[Cell, Text] = {}
        self._wires: Counter[str] = Counter()
        self._waiting: list[tuple[int, Cell]] = []
        for bits, labels in roots:
            self._note(bits, labels)
        while self._waiting:  # the last cell first, so that all of a cell's readers are known
            self._narrow(heappop(self._waiting)[1])

    def write(self, bits: Bits, owner: str, labels: dict[int, str] | None = None) -> Text:
        """One of the roots, after declaring the wires that it needs."""
        cells: dict[Cell, None] = {}
        pending = [bits]
        while pending:
            for source, _, _ in pending.pop():
                if isinstance(source, Cell) and source not in self._texts and source not in cells:
                    cells[source] = None
                    pending += self._operands[source]
        for cell in sorted(cells, key=lambda cell: cell.serial):
            text, (low, high) = self._cell(cell, owner), self._windows[cell]
            reads = self._reads[cell]
            is_whole = all(read == (low, high) for read in reads)
            is_root = bits == (Run(cell, low, high - low),)
            is_short = max(map(len, text.text.split(BREAK))) <= _LONGEST_OPERAND or is_root
            if not (is_whole and is_short and (len(reads) == 1 or self._is_cheap(cell))):
                text = Text(self._spill(owner, high - low, text))
            self._texts[cell] = text
        return self._vector(bits, labels or {})

    def _note(self, bits: Bits, labels: dict[int, str]) -> None:
        for (source, start, width), _ in groupby(bits):  # a repeated run is written once
            if isinstance(source, Cell):
                if source not in self._reads:
                    heappush(self._waiting, (-source.serial, source))
                self._reads.setdefault(source, []).append((start, start + width))
                if labels and len(bits) == 1:
                    self._labels[source] = labels

    def _narrow(self, cell: Cell) -> None:
        """Leaves out the bits that nothing reads, such as the carry of a counter."""
        low, high = min(low for low, _ in self._reads[cell]), max(high for _, high in self._reads[cell])
        if cell.operator not in _BITWISE:
            low, high = 0, high if cell.operator in _CARRYING else cell.width
        operands = list(cell.operands)
        for number, operand in enumerate(operands):
            is_control = (cell.operator, number) in (("?", 0), ("<<", 1))
            if cell.operator in _BITWISE + _CARRYING and not is_control:
                operands[number] = cut(operand, low, high)
            self._note(operands[number], self._labels.get(cell, {}) if cell.operator == "?" and number else {})
        self._windows[cell], self._operands[cell] = (low, high), tuple(operands)

    def _is_cheap(self, cell: Cell) -> bool:
        """`~busy` and `state == IDLE` are easier to read than a wire's name."""
        first, *rest = self._operands[cell]
        is_plain = len(first) == 1 and isinstance(first[0].source, Net) and None not in map(value_of, rest)
        return is_plain and cell.width == 1 and cell.operator in ("~", "==", "!=")

    def _spill(self, owner: str, width: int, text: Text) -> str:
        self._wires[owner] += 1
        name = self._scope.fresh(f"{owner}_t{self._wires[owner]}")
        self._wire(name, width, text.text)
        return name

    def _vector(self, bits: Bits, labels: dict[int, str]) -> Text:
        if len(bits) == 1:
            return self._run(bits[0], labels)
        parts = []
        for run, repeats in groupby(reversed(bits)):
            text, count = self._run(run, {}).operand("u"), len(list(repeats))
            parts.append(text if count == 1 else f"{{{count}{{{text}}}}}")
        return Text(parts[0] if len(parts) == 1 else f"{{{', '.join(parts)}}}")

    def _run(self, run: Run, labels: dict[int, str]) -> Text:
        source, start, width = run
        if source is None:
            return Text(self._label(labels[start], start, width) if start in labels else literal(start, width))
        if isinstance(source, Net):
            return Text(self._net(source, start, width))
        (low, high), text = self._windows[source], self._texts[source]
        return Text(sliced(text.text, high - low, start - low, width), text.operator)

    def _cell(self, cell: Cell, owner: str) -> Text:
        symbol, operands = cell.operator, self._operands[cell]
        if symbol == "?":
            labels = self._labels.get(cell, {})
            condition, a, b = self._vector(operands[0], {}), *(self._vector(bits, labels) for bits in operands[1:])
            return Text(f"{condition.operand('u')} ? {a.operand('u')} :{BREAK}{b.operand('u', '?')}", "?")
        if symbol == "[]":
            return self._part(cell, owner)
        labels = labels_of(operands[0]) if symbol in ("==", "!=") else {}
        a, b = self._vector(operands[0], {}), self._vector(operands[-1], labels)
        if symbol == "~":
            return Text(f"~{a.operand()}", "u")
        if symbol == "-" and value_of(operands[0]) == 0:
            return Text(f"-{b.operand()}", "negation")
        if symbol[0] == "r":
            return Text(f"{symbol[1]}{a.operand()}", "reduction")
        if symbol == "s>>":
            return Text(f"$unsigned($signed({a.text}) >>> {b.operand()})".replace(BREAK, " "))
        if symbol[0] == "s":
            text = f"$signed({a.text}) {symbol[1:]} $signed({b.text})".replace(BREAK, " ")
            # Within an unsigned expression, Verilog would take signed operands as unsigned after all.
            return Text(text, symbol) if symbol[1] in "<>" else Text(f"$unsigned({text})")
        chained = [symbol] if symbol in ("&", "|", "^", "+") else []
        return Text(f"{a.operand('u', *chained)} {symbol} {b.operand('u')}", symbol)

    def _part(self, cell: Cell, owner: str) -> Text:
        vector, offset = self._operands[cell]
        name, index = self._vector(vector, {}), self._vector(offset, {})
        if not name.text.isidentifier() or value_of(vector) is not None:  # only a name can be indexed
            name = Text(self._spill(owner, width_of(vector), name))
        # Some tools widen an index before they compute it, which braces prevent.
        position = f"{{{index.operand()}}}" if index.operator else index.text
        return Text(f"{name.text}[{position}{f' +: {cell.width}' * (cell.width > 1)}]")
