"""The writer's view of logic: nets, cells, and vectors of their bits.

Nothing here has a sign or is extended implicitly. An operator's operands are exactly as wide as it needs them, so
Verilog's rules for sizing an expression never change a value.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from amaranth.hdl import Signal

from dlscl_rtl.verilog.fields import Field, fields_of


@dataclass(eq=False)
class Net:
    """A named vector with one driver: a whole signal, or the part of it that begins at bit `start`."""

    signal: Signal
    start: int
    width: int
    is_register: bool = False
    value: "Bits" = ()  # of a continuous assignment
    needs: "list[Bits]" = field(default_factory=list)  # all that its driver reads

    @cached_property
    def _fields(self) -> dict[tuple[int, int], Field]:
        return fields_of(self.signal)

    def field_at(self, start: int, width: int) -> Field | None:
        return self._fields.get((self.start + start, width))

    @property
    def bits(self) -> "Bits":
        return (Run(self, 0, self.width),)

    @property
    def init(self) -> "Bits":
        return constant(self.signal.init >> self.start, self.width)


@dataclass(eq=False)
class Cell:
    """An operator. Its `serial` is above that of every cell that it reads."""

    operator: str
    operands: "tuple[Bits, ...]"
    width: int
    serial: int


class Run(NamedTuple):
    """Adjacent bits of a net or a cell. A constant has no source, and its value in `start`."""

    source: Net | Cell | None
    start: int
    width: int


Bits = tuple[Run, ...]  # the least significant run first


def constant(value: int, width: int) -> Bits:
    return (Run(None, value % (1 << width), width),) if width else ()


ZERO, ONE = constant(0, 1), constant(1, 1)


def width_of(bits: Bits) -> int:
    return sum(run.width for run in bits)


def value_of(bits: Bits) -> int | None:
    """The value of a constant, and None for anything else."""
    if not bits:
        return 0
    return bits[0].start if len(bits) == 1 and bits[0].source is None else None


def bounds(bits: Bits) -> tuple[int, int]:
    """The least and the greatest unsigned value that the constant bits allow."""
    least = greatest = 0
    for source, start, width in reversed(bits):
        least = least << width | (0 if source else start)
        greatest = greatest << width | ((1 << width) - 1 if source else start)
    return least, greatest


def join(parts: Iterable[Bits]) -> Bits:
    """The concatenation, least significant part first."""
    runs: list[Run] = []
    for part in parts:
        for run in part:
            last = runs[-1] if runs and runs[-1].source is run.source else None
            if last and run.source is None:
                runs[-1] = Run(None, last.start | run.start << last.width, last.width + run.width)
            elif last and last.start + last.width == run.start:
                runs[-1] = Run(run.source, last.start, last.width + run.width)
            else:
                runs.append(run)
    return tuple(runs)


def cut(bits: Bits, low: int, high: int) -> Bits:
    """The bits from `low` up to but not including `high`."""
    runs = []
    for source, start, width in bits:
        first, count = max(low, 0), min(high, width) - max(low, 0)
        if count > 0:
            runs.append(Run(source, start + first if source else (start >> first) % (1 << count), count))
        low, high = low - width, high - width
        if high <= 0:
            break
    return tuple(runs)


def top_bit(bits: Bits) -> Bits:
    return cut(bits[-1:], bits[-1].width - 1, bits[-1].width)


def resize(bits: Bits, width: int, *, signed: bool = False) -> Bits:
    if (missing := width - width_of(bits)) <= 0:
        return cut(bits, 0, width)
    return join([bits, *[top_bit(bits)] * missing] if signed else [bits, constant(0, missing)])


def labels_of(bits: Bits) -> dict[int, str]:
    """The names of the values, if the bits are a state register or have an enum for their shape."""
    if len(bits) == 1 and isinstance(net := bits[0].source, Net):
        found = net.field_at(bits[0].start, bits[0].width)
        return found.labels if found else {}
    return {}
