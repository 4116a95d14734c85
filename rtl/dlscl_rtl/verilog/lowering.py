"""From Amaranth's syntax tree to cells and statements. This is where Amaranth's rules for signs and widths are."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

from amaranth.hdl import Const, Shape, Signal, Value, _ast

from dlscl.errors import DlsclError
from dlscl_rtl.verilog.bits import ONE, ZERO, Bits, constant, cut, join, resize, value_of
from dlscl_rtl.verilog.logic import Logic
from dlscl_rtl.verilog.statements import Arm, Assign, Message, Statement, branch, choose


class Target(NamedTuple):
    """If all `guards` hold, `width` bits of `signal` from `start` on take the value's bits from `offset` on."""

    signal: Signal
    start: int
    width: int
    offset: int
    guards: tuple[Value, ...]


def targets(lhs: Any, start: int, width: int, offset: int = 0, guards: tuple[Value, ...] = ()) -> Iterator[Target]:
    """What an assignment to `width` bits of `lhs`, from `start` on, may write."""
    if (width := min(width, len(lhs) - start)) <= 0:
        return
    if isinstance(lhs, Signal):
        yield Target(lhs, start, width, offset, guards)
    elif isinstance(lhs, _ast.Slice):
        yield from targets(lhs.value, start + lhs.start, width, offset, guards)
    elif isinstance(lhs, _ast.Operator):  # as_signed() or as_unsigned()
        yield from targets(lhs.operands[0], start, width, offset, guards)
    elif isinstance(lhs, _ast.Concat):
        for part in lhs.parts:
            before = max(-start, 0)
            yield from targets(part, start + before, width - before, offset + before, guards)
            start -= len(part)
    elif isinstance(lhs, _ast.Part):
        for word in range(min(-(-len(lhs.value) // lhs.stride), 1 << len(lhs.offset))):
            yield from targets(lhs.value, start + word * lhs.stride, width, offset, (*guards, lhs.offset == word))
    else:  # an element of an Array, whose cases exclude one another, or a Mux, whose last case is the default
        earlier: list[str] = []
        for patterns, element in lhs.cases:
            chosen = ~lhs.test.matches(*earlier) if patterns is None else lhs.test.matches(*patterns)
            yield from targets(element, start, width, offset, (*guards, chosen))
            earlier += patterns or ()


def assigned(statements: Iterable[Any]) -> Iterator[Target]:
    for statement in statements:
        if isinstance(statement, _ast.Assign):
            yield from targets(statement.lhs, 0, len(statement.lhs))
        elif isinstance(statement, _ast.Switch):
            for _, body, _ in statement.cases:
                yield from assigned(body)


class Lowering:
    """Lowers one module. `read(signal, low, high)` gives a signal's bits, and `write` the assignments to a target."""

    def __init__(
        self, logic: Logic, read: Callable[[Signal, int, int], Bits], write: Callable[[Target, Bits], list[Assign]]
    ) -> None:
        self._logic, self._read, self._write = logic, read, write
        self._known: dict[int, tuple[Bits, Shape, Value]] = {}  # holds the value, so that its id is not reused

    def statements(self, statements: Iterable[Any]) -> list[Statement]:
        body: list[Statement] = []
        for statement in statements:
            if isinstance(statement, _ast.Assign):
                body += self._assignment(statement)
            elif isinstance(statement, _ast.Switch):
                cases = [(patterns, self.statements(inner)) for patterns, inner, _ in statement.cases]
                test, arms = self._arms(statement.test, [patterns for patterns, _ in cases])
                for arm, (_, inner) in zip(arms, cases, strict=True):
                    arm.body = inner
                body += branch(arms, [], test)
            elif isinstance(statement, _ast.Print):
                body.append(self._message("", statement.message, is_fatal=False))
            elif statement.kind.value != "cover":
                fails = self._logic.invert(self._logic.reduction("|", self.bits(statement.test)))
                opening = "%m: assertion failed" + ": " * (statement.message is not None)
                body += branch([Arm(fails, [self._message(opening, statement.message, is_fatal=True)])], [])
        return body

    def bits(self, value: Value, width: int | None = None) -> Bits:
        """The value, cut or extended to `width` if that is given."""
        if id(value) not in self._known:
            shape = value.shape()
            self._known[id(value)] = (self._lower(value, shape) if shape.width else (), shape, value)
        bits, shape, _ = self._known[id(value)]
        return bits if width in (None, shape.width) else resize(bits, width or 0, signed=shape.signed)

    def _assignment(self, statement: Any) -> Iterator[Statement]:
        value = self.bits(statement.rhs, len(statement.lhs))
        for target in targets(statement.lhs, 0, len(statement.lhs)):
            condition = ONE
            for guard in target.guards:
                condition = self._logic.binary("&", condition, self.bits(guard))
            writes = self._write(target, cut(value, target.offset, target.offset + target.width))
            yield from branch([Arm(condition, [*writes])], [])

    def _arms(self, tested: Value, cases: list[tuple[str, ...] | None]) -> tuple[Bits, list[Arm]]:
        """An empty arm for each case; and the test, if the cases are distinct plain numbers."""
        logic, test = self._logic, self.bits(tested)
        patterns = [pattern for case in cases for pattern in case or ()]
        is_plain = len(tested) > 1 and "-" not in "".join(patterns) and len(set(patterns)) == len(patterns)
        arms = [
            Arm(
                ONE if case is None else logic.any_of([logic.matches(test, pattern) for pattern in case]),
                [],
                tuple(int(pattern, 2) for pattern in case or ()) if is_plain else (),
            )
            for case in cases
        ]
        return test if is_plain and value_of(test) is None else (), arms

    def _message(self, text: str, form: Any, *, is_fatal: bool) -> Message:
        values = []
        for chunk in form._chunks if form is not None else ():
            if isinstance(chunk, str):
                text += chunk.replace("%", "%%")
            else:
                value, spec = chunk
                text += {"x": "%0h", "X": "%0h", "b": "%0b", "o": "%0o", "c": "%c", "s": "%0s"}.get(spec[-1:], "%0d")
                bits = self.bits(value) or ZERO
                if spec.endswith("s"):  # Amaranth has the first character in the low byte, Verilog in the high one
                    bits = join(cut(bits, low, low + 8) for low in reversed(range(0, max(len(value), 1), 8)))
                values.append((bits, value.shape().signed))
        return Message(text, values, is_fatal)

    def _lower(self, value: Any, shape: Shape) -> Bits:
        if isinstance(value, Const):
            return constant(value.value, shape.width)
        if isinstance(value, Signal):
            return self._read(value, 0, shape.width)
        if isinstance(value, _ast.Slice):
            low, inner = value.start, value.value
            while isinstance(inner, _ast.Slice):
                low, inner = low + inner.start, inner.value
            if isinstance(inner, Signal):
                return self._read(inner, low, low + shape.width)
            return cut(self.bits(inner), low, low + shape.width)
        if isinstance(value, _ast.Concat):
            return join(self.bits(part) for part in value.parts)
        if isinstance(value, _ast.Part):
            vector, index = self.bits(value.value), self.bits(value.offset)
            return self._logic.part(vector, index, value.width, value.stride, signed=value.value.shape().signed)
        if isinstance(value, _ast.SwitchValue):
            return self._choice(value, shape.width)
        if isinstance(value, _ast.Operator):
            lower = self._unary if len(value.operands) == 1 else self._binary
            return lower(value.operator, shape, *value.operands)
        raise DlsclError(f"{value!r} is for formal proofs, and has no form in Verilog")

    def _choice(self, value: Any, width: int) -> Bits:
        cases = [patterns for patterns, _ in value.cases]
        elements = [self.bits(element, width) for _, element in value.cases]
        if cases == [("0" * len(value.test),), None]:  # a Mux
            return self._logic.mux(self._logic.reduction("|", self.bits(value.test)), elements[1], elements[0])
        test, arms = self._arms(value.test, cases)
        end = cases.index(None) if None in cases else len(cases)
        otherwise = elements[end] if None in cases else constant(0, width)
        return choose(self._logic, test, list(zip(arms[:end], elements, strict=False)), otherwise)

    def _unary(self, symbol: str, shape: Shape, a: Value) -> Bits:
        if symbol in ("s", "u"):
            return self.bits(a)
        if symbol == "~":
            return self._logic.invert(self.bits(a))
        if symbol == "-":
            return self._logic.binary("-", constant(0, shape.width), self.bits(a, shape.width))
        return self._logic.reduction("|" if symbol == "b" else symbol[1], self.bits(a))

    def _binary(self, symbol: str, shape: Shape, a: Value, b: Value) -> Bits:
        logic, width = self._logic, shape.width
        if symbol in ("&", "|", "^", "+", "-", "*"):
            # A signed product has the same bits, but only from it do tools see how narrow the factors are.
            symbol = "s*" if symbol == "*" and shape.signed else symbol
            return logic.binary(symbol, self.bits(a, width), self.bits(b, width))
        if symbol in ("<<", ">>"):
            if (places := value_of(self.bits(b))) is None:
                symbol = "s>>" if symbol == ">>" and shape.signed else symbol
                return logic.cell(symbol, width, self.bits(a, width), self.bits(b))
            if symbol == "<<":
                return join([constant(0, places), self.bits(a, width - places)])
            places = min(places, width)
            return cut(self.bits(a, places + width), places, places + width)
        common = Shape._unify((a.shape(), b.shape()))
        if symbol in ("//", "%"):
            wide = common.width + common.signed  # the most negative number divided by -1 takes one more bit
            result = logic.divide(symbol[0], self.bits(a, wide), self.bits(b, wide), signed=common.signed)
            return cut(result, 0, width)
        left, right = self.bits(a, common.width), self.bits(b, common.width)
        if symbol in ("==", "!="):
            return logic.equal(left, right) if symbol == "==" else logic.invert(logic.equal(left, right))
        return logic.compare(symbol, left, right, signed=common.signed)
