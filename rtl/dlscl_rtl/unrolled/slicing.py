"""Between a whole vector and its slices. Slice j of k holds the positions j, j + k, j + 2k and so on."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.hdl import ValueLike

from dlscl_rtl.logic.storage import delay_line


def gathered(m: Module, stream: ValueLike, name: str, slices: int, lane_bits: int = 1) -> Value:
    """The whole vector, in the cycle of its last slice."""
    oldest_first = delay_line(m, Value.cast(stream), name, slices - 1)[::-1]
    lanes = range(len(oldest_first[0]) // lane_bits)
    return Cat(each.word_select(lane, lane_bits) for lane in lanes for each in oldest_first)


def sliced(m: Module, whole: ValueLike, name: str, slices: int, load: Value, lane_bits: int = 1) -> list[Value]:
    """A shift register that takes the vector while `load` is high. Entry 0 then gives a slice in each later cycle."""
    whole = Value.cast(whole)
    lanes = [whole.word_select(lane, lane_bits) for lane in range(len(whole) // lane_bits)]
    line = [Signal(len(whole) // slices, name=f"{name}_{j}", reset_less=True) for j in range(slices)]
    for j, register in enumerate(line):
        own = Cat(lanes[j::slices])
        m.d.sync += register.eq(Mux(load, own, line[j + 1]) if j + 1 < slices else own)
    return line
