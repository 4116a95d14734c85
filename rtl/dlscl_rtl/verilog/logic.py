"""Making cells. Equal cells are made once, and those that a constant decides are not made at all."""

import operator
from collections.abc import Sequence
from functools import reduce

from dlscl_rtl.verilog.bits import (
    ONE,
    ZERO,
    Bits,
    Cell,
    Run,
    bounds,
    constant,
    cut,
    join,
    labels_of,
    resize,
    top_bit,
    value_of,
    width_of,
)

_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FOLDS = {"&": operator.and_, "|": operator.or_, "^": operator.xor, "+": operator.add, "-": operator.sub}
_FOLDS |= {"*": operator.mul, "s*": operator.mul}
_OPPOSITES = {"==": "!=", "!=": "=="}


class Logic:
    """The cells of one module. An operator that begins with "s" takes its operands as signed."""

    def __init__(self) -> None:
        self._cells: dict[tuple[str, int, tuple[Bits, ...]], Cell] = {}

    @property
    def cells(self) -> list[Cell]:
        return list(self._cells.values())

    def cell(self, symbol: str, width: int, *operands: Bits) -> Bits:
        if not width:
            return ()
        if (key := (symbol, width, operands)) not in self._cells:
            self._cells[key] = Cell(symbol, operands, width, len(self._cells))
        return (Run(self._cells[key], 0, width),)

    def invert(self, a: Bits) -> Bits:
        if (value := value_of(a)) is not None:
            return constant(~value, width_of(a))
        if len(a) == 1 and isinstance(inner := a[0].source, Cell) and a[0].width == inner.width:
            if inner.operator == "~":
                return inner.operands[0]
            if inner.operator in _OPPOSITES:
                return self.cell(_OPPOSITES[inner.operator], 1, *inner.operands)
        return self.cell("~", width_of(a), a)

    def binary(self, symbol: str, a: Bits, b: Bits) -> Bits:
        """A bitwise or arithmetic operator whose operands and result have one width."""
        width, left, right = width_of(a), value_of(a), value_of(b)
        if left is not None and right is not None:
            return constant(_FOLDS[symbol](left, right), width)
        ones = (1 << width) - 1
        neutral = {"&": ones, "*": 1, "s*": 1}.get(symbol, 0)
        if right == neutral:
            return a
        if left == neutral and symbol != "-":
            return b
        if (absorbing := {"&": 0, "|": ones, "*": 0, "s*": 0}.get(symbol)) is not None and absorbing in (left, right):
            return constant(absorbing, width)
        return self.cell(symbol, width, a, b)

    def reduction(self, symbol: str, a: Bits) -> Bits:
        """The "&", "|" or "^" of all bits."""
        least, greatest = bounds(a)
        if symbol == "|" and (least or not greatest):
            return constant(bool(least), 1)
        if symbol == "&" and greatest != (1 << width_of(a)) - 1:
            return ZERO
        varying = join((run,) for run in a if run.source)
        result = self.cell(f"r{symbol}", 1, varying) if width_of(varying) > 1 else varying or constant(symbol == "&", 1)
        return self.invert(result) if symbol == "^" and least.bit_count() % 2 else result

    def equal(self, a: Bits, b: Bits) -> Bits:
        if value_of(a) is not None:
            a, b = b, a
        (a_least, a_greatest), (b_least, b_greatest) = bounds(a), bounds(b)
        if a_least & ~b_greatest or b_least & ~a_greatest:
            return ZERO
        if a == b:
            return ONE
        a, b = _without_leading_zeros(a, b)
        if width_of(a) == 1 and value_of(b) is not None and not labels_of(a):
            return a if b == ONE else self.invert(a)
        return self.cell("==", 1, a, b)

    def compare(self, symbol: str, a: Bits, b: Bits, *, signed: bool) -> Bits:
        if signed and not top_bit(a) == top_bit(b) == ZERO:
            return self.cell(f"s{symbol}", 1, a, b)
        outcomes = {_ORDERS[symbol](left, right) for left in bounds(a) for right in bounds(b)}
        if len(outcomes) == 1:
            return constant(outcomes.pop(), 1)
        return self.cell(symbol, 1, *_without_leading_zeros(a, b))

    def mux(self, condition: Bits, a: Bits, b: Bits) -> Bits:
        """`condition ? a : b`."""
        if condition == ONE or a == b:
            return a
        if condition == ZERO:
            return b
        if b in (ZERO, ONE):
            return self.binary("&", condition, a) if b == ZERO else self.binary("|", self.invert(condition), a)
        if a in (ZERO, ONE):
            return self.binary("|", condition, b) if a == ONE else self.binary("&", self.invert(condition), b)
        return self.cell("?", width_of(a), condition, a, b)

    def any_of(self, conditions: Sequence[Bits]) -> Bits:
        return reduce(lambda a, b: self.binary("|", a, b), conditions, ZERO)

    def matches(self, test: Bits, pattern: str) -> Bits:
        """A pattern has a "0", "1" or "-" for each bit, the most significant first."""
        cared = join(cut(test, bit, bit + 1) for bit, digit in enumerate(reversed(pattern)) if digit != "-")
        digits = pattern.replace("-", "")
        return self.equal(cared, constant(int(digits or "0", 2), len(digits)))

    def lookup(self, index: Bits, entries: dict[int, Bits], otherwise: Bits) -> Bits:
        """`entries.get(index, otherwise)`, as a tree of multiplexers with one level for each bit of the index."""
        width = width_of(index)
        if len(entries) <= 1:
            for number, entry in entries.items():
                return self.mux(self.equal(index, constant(number, width)), entry, otherwise)
            return otherwise
        half, rest = 1 << width - 1, cut(index, 0, width - 1)
        upper = self.lookup(rest, {key - half: entry for key, entry in entries.items() if key >= half}, otherwise)
        lower = self.lookup(rest, {key: entry for key, entry in entries.items() if key < half}, otherwise)
        return self.mux(top_bit(index), upper, lower)

    def part(self, vector: Bits, index: Bits, width: int, stride: int, *, signed: bool) -> Bits:
        """`width` bits from bit `index * stride` on. Past its end, where Verilog gives X, the vector is extended."""
        if not vector or not width:
            return constant(0, width)
        beyond = resize(top_bit(vector), width, signed=True) if signed else constant(0, width)
        words = min(-(-width_of(vector) // stride), 1 << width_of(index))
        index_bits = (words - 1).bit_length()
        padded = resize(vector, ((1 << index_bits) - 1) * stride + width, signed=signed)
        near = cut(index, 0, index_bits)
        if stride.bit_count() > 1 or words <= 2 or value_of(near) is not None:
            # Tools build a multiplier and a full shifter for `index * stride`, unless that is a plain shift.
            entries = {word: cut(padded, word * stride, word * stride + width) for word in range(words)}
            return self.lookup(index, entries, beyond)
        offset = resize(join([constant(0, stride.bit_length() - 1), near]), (width_of(padded) - 1).bit_length())
        too_far = self.reduction("|", cut(index, index_bits, width_of(index)))
        return self.mux(too_far, beyond, self.cell("[]", width, padded, offset))

    def divide(self, symbol: str, a: Bits, b: Bits, *, signed: bool) -> Bits:
        """Amaranth's "/" or "%": it rounds down where Verilog rounds to zero, and gives 0 for a divisor of 0."""
        width = width_of(a)
        zero = constant(0, width)
        result = self.cell(f"s{symbol}" if signed else symbol, width, a, b)
        if signed:
            inexact = self.reduction("|", self.cell("s%", width, a, b))
            rounded_up = self.binary("&", inexact, self.binary("^", top_bit(a), top_bit(b)))
            result = self.binary("+", result, self.mux(rounded_up, constant(-1, width) if symbol == "/" else b, zero))
        return self.mux(self.reduction("|", b), result, zero)


def _without_leading_zeros(a: Bits, b: Bits) -> tuple[Bits, Bits]:
    width = (bounds(a)[1] | bounds(b)[1]).bit_length()
    return cut(a, 0, width), cut(b, 0, width)
