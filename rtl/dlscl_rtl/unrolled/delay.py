"""Delays of any length. The pipeline never stalls, so they need no handshake."""

from amaranth import Module, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from dlscl_rtl.logic.gates import Wires
from dlscl_rtl.logic.storage import LUT_RAM_ROWS, Ram, delay_line, delayed

# A delay that is shorter, or holds fewer bits, stays in flip-flops.
RAM_CYCLES, RAM_BITS = 14, 600


class RamDelay(wiring.Component):
    """A long delay in block RAM: a read pointer follows the write pointer round it.

    A reset garbles what is on its way.

    Ports:
        i: Any value.
        o: That value, `cycles` later, from a register.
    """

    def __init__(self, shape: ShapeLike, cycles: int) -> None:
        self.cycles = cycles
        super().__init__({"i": In(shape), "o": Out(shape)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stored = self.cycles - 2  # the read and the output register take a cycle each
        bits = ceil_log2(max(stored, LUT_RAM_ROWS) + 1)
        ram = Ram(m, "ram", len(Value.cast(self.i)), 1 << bits, in_block_ram=True)
        leading, trailing = Signal(bits, init=stored), Signal(bits)
        m.d.sync += [leading.eq(leading + 1), trailing.eq(trailing + 1)]
        ram.write(leading, self.i, enable=1)
        m.d.comb += self.o.eq(delayed(m, ram.read(trailing), "output"))
        return m


def later(m: Module, value: Wires, name: str, cycles: int) -> Wires:
    """`value` after so many cycles, in flip-flops or in RAM. It has no reset."""
    assert cycles >= 0, f"{name} is needed before it is there"
    if cycles < RAM_CYCLES or cycles * len(Value.cast(value)) < RAM_BITS:
        return delay_line(m, value, name, cycles)[-1]
    delay = m.submodules[name] = RamDelay(value.shape(), cycles)
    m.d.comb += delay.i.eq(value)
    return delay.o


def valid_later(m: Module, valid: Value, name: str, cycles: int) -> Value:
    """A flag after so many cycles. A reset clears every flag on its way, and so empties the pipeline."""
    assert cycles >= 0, f"{name} is needed before it is there"
    if not cycles:
        return valid
    line = Signal(cycles, name=name)
    m.d.sync += line.eq(line << 1 | valid)
    return line[-1]
