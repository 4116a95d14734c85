"""Pipeline registers, ROMs, RAMs and register files."""

from collections.abc import Sequence

from amaranth import Module, Signal, Value
from amaranth.hdl import ShapeLike, ValueLike
from amaranth.lib import data, memory

from dlscl_rtl.logic.gates import Wires

LUT_RAM_ROWS = 32  # beyond this, a RAM made of LUTs needs more of them for its multiplexers than for its bits


def delayed(m: Module, value: Wires, name: str, *, enable: ValueLike = 1, reset: bool = False) -> Wires:
    """`value` one enabled cycle later. Only control needs a reset."""
    register = Signal.like(value, name=name, reset_less=not reset)
    with m.If(enable):
        m.d.sync += register.eq(value)
    return register


def delay_line(m: Module, value: Wires, name: str, cycles: int, *, reset: bool = False) -> list[Wires]:
    """Entry t is `value` t cycles later, from 0 up to `cycles`."""
    line = [value]
    for age in range(1, cycles + 1):
        line.append(delayed(m, line[-1], f"{name}_{age}", reset=reset))
    return line


def rom(
    m: Module, name: str, shape: ShapeLike, rows: Sequence[object], address: Value, *, enable: Value | None = None
) -> Value | data.View:
    """`rows[address]`, a cycle later. It is filled up with zeros, so nothing reads as X."""
    table = m.submodules[name] = memory.Memory(shape=shape, depth=max(2, 1 << len(address)), init=rows)
    port = table.read_port()
    m.d.comb += port.addr.eq(address)
    if enable is not None:
        m.d.comb += port.en.eq(enable)
    return port.data


def synchronous_ram(shape: ShapeLike, depth: int) -> memory.Memory:
    """A RAM whose reads are all registered. A deep one asks for block RAM, even if it fills little of it."""
    return memory.Memory(
        shape=shape, depth=depth, init=[], attrs={"ram_style": "block"} if depth > LUT_RAM_ROWS else {}
    )


class Ram:
    """A RAM with one write port and any number of registered read ports. Call its methods outside any `m.If`."""

    def __init__(self, m: Module, name: str, shape: ShapeLike, depth: int, *, in_block_ram: bool = False) -> None:
        self._m = m
        self._ram = synchronous_ram(shape, depth) if in_block_ram else memory.Memory(shape=shape, depth=depth, init=[])
        m.submodules[name] = self._ram

    def write(self, address: Value, value: ValueLike, *, enable: ValueLike) -> None:
        port = self._ram.write_port()
        self._m.d.comb += [port.addr.eq(address), port.data.eq(value), port.en.eq(enable)]

    def read(self, address: Value, *, enable: ValueLike = 1, transparent: bool = False) -> Value | data.View:
        """The row at `address`, one enabled cycle later. A `transparent` read sees a write of the same cycle."""
        port = self._ram.read_port(transparent_for=self._ram.write_ports if transparent else ())
        self._m.d.comb += [port.addr.eq(address), port.en.eq(enable)]
        return port.data


class PerFrame:
    """A register file, most often with a row for each context or bank: one register, or else a RAM in LUTs.

    It has one writer, and any number of readers, which get their value within the cycle. It has no reset.
    """

    def __init__(self, m: Module, name: str, shape: ShapeLike, rows: int) -> None:
        self._m = m
        self._register = Signal(shape, name=name, reset_less=True)
        self._ram = None
        if rows > 1 and len(Value.cast(self._register)):
            self._ram = m.submodules[name] = memory.Memory(shape=shape, depth=rows, init=[])

    def write(self, row: Value, value: ValueLike, *, enable: ValueLike) -> None:
        if self._ram is None:
            with self._m.If(enable):
                self._m.d.sync += self._register.eq(value)
        else:
            port = self._ram.write_port()
            self._m.d.comb += [port.addr.eq(row), port.data.eq(value), port.en.eq(enable)]

    def read(self, row: Value) -> Value | data.View:
        """Call this outside any `m.If`, since it drives the address of a port."""
        if self._ram is None:
            return self._register
        port = self._ram.read_port(domain="comb")
        self._m.d.comb += port.addr.eq(row)
        return port.data
