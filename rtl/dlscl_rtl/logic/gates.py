"""Combinational idioms that Amaranth does not have."""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike
from amaranth.lib import data

# Plain bits, or a view that names their fields. A function with this type gives back the kind that it was given.
Wires = TypeVar("Wires", Value, data.View)


def named(m: Module, value: Wires, name: str) -> Wires:
    """`value` on a wire of its own, so that it is built once and can be found in a waveform."""
    wire = Signal.like(value, name=name, reset_less=False)
    m.d.comb += wire.eq(value)
    return wire


def fold(combine: Callable[[Value, Value], Value], values: Iterable[Value]) -> Value:
    """A balanced tree of `combine`."""
    level = list(values)
    while len(level) > 1:
        level = [combine(*level[i : i + 2]) if i + 1 < len(level) else level[i] for i in range(0, len(level), 2)]
    return level[0]


def one_hot_select(choices: Iterable[tuple[ValueLike, ValueLike]]) -> Value:
    """The OR of the values whose condition holds."""
    return fold(lambda a, b: a | b, [Mux(condition, value, 0) for condition, value in choices] or [Const(0)])


def pick(m: Module, index: Value, values: Sequence[ValueLike], name: str) -> Value:
    """`values[index]`, as a tree of two-way multiplexers. An index past the end gives one of the values."""
    level = [Value.cast(value) for value in values]
    for bit in index:
        level = [Mux(bit, level[i + 1], level[i]) if i + 1 < len(level) else level[i] for i in range(0, len(level), 2)]
    return named(m, level[0], name)


def rotate(m: Module, values: Sequence[ValueLike], places: Value, name: str) -> list[Value]:
    """`values`, each moved up by `places` and round the end. Each two bits of `places` make a rank of multiplexers."""
    level, count = [Value.cast(value) for value in values], len(values)
    for bit in range(0, len(places), 2):
        digit = places[bit : bit + 2]
        choices = [[level[(at - (n << bit)) % count] for n in range(1 << len(digit))] for at in range(count)]
        level = [pick(m, digit, each, f"{name}_{bit // 2}_{at}") for at, each in enumerate(choices)]
    return level


def one_hot(index: Value, width: int, *, enable: ValueLike = 1) -> Value:
    """A mask of `width` bits in which only bit `index` is set, or none unless `enable`."""
    return Cat((index == bit) & enable for bit in range(width))


def index_of(mask: Value) -> Value:
    """The number of the one bit that is set."""
    bits = (len(mask) - 1).bit_length()
    return Cat(Cat(mask[lane] for lane in range(len(mask)) if lane >> bit & 1).any() for bit in range(bits))


def lowest_set(mask: Value) -> Value:
    """`mask` with only its lowest set bit left."""
    return Cat(mask[bit] & ~mask[:bit].any() for bit in range(len(mask)))


def highest_set(mask: Value) -> Value:
    """`mask` with only its highest set bit left."""
    return lowest_set(mask[::-1])[::-1]


def below(count: Value, width: int) -> Value:
    """A mask of the lowest `count` of `width` bits."""
    return Cat(count > lane if lane + 1 < 1 << len(count) else Const(0) for lane in range(width))


def at_least(value: Value, bound: int) -> Value:
    """An unsigned `value >= bound` as plain gates, which take a third of the LUTs of a carry chain."""
    if bound >> len(value):
        return Const(0)
    result: Value = Const(1)
    for place, bit in enumerate(value):
        result = bit & result if bound >> place & 1 else bit | result
    return result


def borrows(a: Value, b: Value) -> Value:
    """`a < b` as a subtraction, which tools put on the carry chain: faster than in LUTs, and a little larger."""
    return (a - b)[max(len(a), len(b))]


def saturate(value: Value, width: int, *, force: ValueLike = 0) -> Value:
    """An unsigned `value` in `width` bits: all ones if it does not fit, or if `force`."""
    return Mux(value[width:].any() | force, (1 << width) - 1, value[:width])


def to_sign_magnitude(value: Value, bits: int) -> Value:
    """A two's-complement `value` in `bits` bits. Larger magnitudes saturate, the most negative value included.

    As gates it takes half the LUTs of a negation on the carry chain.
    """
    sign, low, high = value[-1], value[: bits - 1], value[bits - 1 : -1]
    magnitude = Cat(bit ^ (sign & low[:place].any()) for place, bit in enumerate(low))
    is_beyond = Mux(sign, ~high.all() | ~low.any(), high.any())
    return Cat(magnitude | is_beyond.replicate(bits - 1), sign)


def population(m: Module, bits: Value) -> Value:
    """The number of ones, from full adders, which are smaller than carry chains this short.

    Each adder turns three bits of one column into one, and a carry for the next column.
    """
    column, result = list(bits), []
    while column:
        carries = []
        while len(column) > 1:
            a, b, c = (*column[:3], Const(0))[:3]
            added = Signal(2, name="added")
            m.d.comb += added.eq(Cat(a ^ b ^ c, Mux(a ^ b, c, a)))
            column = [*column[3:], added[0]]
            carries.append(added[1])
        result.append(column[0])
        column = carries
    return Cat(result)


def several(bits: Value) -> Value:
    """Whether more than one bit is set."""
    if len(bits) == 1:
        return Const(0)
    low, high = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    return several(low) | several(high) | low.any() & high.any()


def pairs_of(bits: Value) -> list[Value]:
    """The bits two at a time."""
    return [bits[at : at + 2] for at in range(0, len(bits), 2)]
