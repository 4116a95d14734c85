"""The statements of a process, and how combinational ones become one expression for each target."""

from collections import ChainMap
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from dlscl_rtl.verilog.bits import ONE, ZERO, Bits, Net, labels_of, width_of
from dlscl_rtl.verilog.logic import Logic

_LONGEST_CHAIN = 3  # a Switch with more values than this becomes a tree, unless the values have names


@dataclass(eq=False)
class Assign:
    net: Net
    start: int
    value: Bits


@dataclass(eq=False)
class Message:
    """Prints `text`, a format string of Verilog's. If `is_fatal`, it also stops the simulation."""

    text: str
    values: list[tuple[Bits, bool]]  # each with whether it is signed
    is_fatal: bool


@dataclass(eq=False)
class Arm:
    condition: Bits
    body: "list[Statement]"
    numbers: tuple[int, ...] = ()  # the values of the branch's `test` that choose this arm


@dataclass(eq=False)
class Branch:
    """Runs the first arm whose condition holds. With a `test` it is a `case`, whose arms exclude one another."""

    arms: list[Arm]
    otherwise: "list[Statement]"
    test: Bits = ()


Statement = Assign | Message | Branch


def branch(arms: list[Arm], otherwise: list[Statement], test: Bits = ()) -> list[Statement]:
    """A `Branch` without the arms that constants rule out."""
    arms = [arm for arm in arms if arm.condition != ZERO]
    for number, arm in enumerate(arms):
        if arm.condition == ONE:
            arms, otherwise = arms[:number], arm.body
            break
    return [Branch(arms, otherwise, test)] if arms else otherwise


def only(logic: Logic, body: list[Statement], wanted: Callable[[Assign | Message], bool]) -> list[Statement]:
    """The `wanted` statements, with the branches that lead to them and no empty arm in an `if`."""
    kept: list[Statement] = []
    for statement in body:
        if not isinstance(statement, Branch):
            kept += [statement] * wanted(statement)
            continue
        arms = [replace(arm, body=only(logic, arm.body, wanted)) for arm in statement.arms]
        rest = only(logic, statement.otherwise, wanted)
        if statement.test and not rest:
            arms = [arm for arm in arms if arm.body]
        if statement.test and len(arms) > 1:
            kept.append(Branch(arms, rest, statement.test))
            continue
        for arm in reversed(arms):
            if arm.body:
                rest = [Branch([arm], rest)]
            elif rest:
                rest = [Branch([Arm(logic.invert(arm.condition), rest)], [])]
        kept += rest
    return kept


def leaves(body: list[Statement], guards: tuple[Bits, ...] = ()) -> Iterator[tuple[Assign | Message, list[Bits]]]:
    """Each assignment and message, with all that it reads: its values, and the conditions on the way to it."""
    for statement in body:
        if isinstance(statement, Assign):
            yield statement, [*guards, statement.value]
        elif isinstance(statement, Message):
            yield statement, [*guards, *(value for value, _ in statement.values)]
        else:
            passed = (*guards, statement.test)
            for arm in statement.arms:
                passed += () if statement.test else (arm.condition,)
                yield from leaves(arm.body, passed)
            yield from leaves(statement.otherwise, passed)


def settle(logic: Logic, body: list[Statement], values: ChainMap[Net, Bits]) -> None:
    """Updates `values` to what the nets hold after `body`, in which each assignment covers its whole net."""
    for statement in body:
        if isinstance(statement, Assign):
            values[statement.net] = statement.value
        elif isinstance(statement, Branch):
            outcomes = []
            for inner in (*(arm.body for arm in statement.arms), statement.otherwise):
                outcomes.append(values.new_child())
                settle(logic, inner, outcomes[-1])
            for net in dict.fromkeys(net for outcome in outcomes for net in outcome.maps[0]):
                *chosen, otherwise = (outcome.get(net, net.init) for outcome in outcomes)
                values[net] = choose(logic, statement.test, list(zip(statement.arms, chosen, strict=True)), otherwise)


def choose(logic: Logic, test: Bits, options: list[tuple[Arm, Bits]], otherwise: Bits) -> Bits:
    """The value of the first arm that holds."""
    chain = [(arm.condition, value) for arm, value in options]
    if test:
        entries = {number: value for arm, value in options for number in arm.numbers}
        is_full = len(entries) == 1 << width_of(test)
        if is_full and otherwise not in entries.values():
            otherwise = options[-1][1]
        conditions: dict[Bits, list[Bits]] = {}
        for condition, value in chain:
            if value != otherwise:
                conditions.setdefault(value, []).append(condition)
        if not labels_of(test) and (is_full or sum(map(len, conditions.values())) > _LONGEST_CHAIN):
            return logic.lookup(test, entries, otherwise)
        chain = [(logic.any_of(alike), value) for value, alike in conditions.items()]
    for condition, value in reversed(chain):
        otherwise = logic.mux(condition, value, otherwise)
    return otherwise
