"""The sub-block interleaver, and the channel interleaver's triangle."""

from collections.abc import Iterable

from amaranth import Array, Cat, Const, Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, one_hot_select
from dlscl_rtl.spec.nr import MIN_STAGES, SIZES, STAGES, TRIANGLE


def permute_subblocks(m: Module, position: Value, length: Value, table: Iterable[int], name: str) -> Value:
    """`position` modulo N, with its top five bits looked up in `table` (TS 38.212 clause 5.4.1.1)."""
    stages = range(MIN_STAGES, STAGES + 1)
    block = named(m, one_hot_select((length[n], position[n - MIN_STAGES : n]) for n in stages), f"{name}_block")
    moved = named(m, Array(Const(int(entry), MIN_STAGES) for entry in table)[block], f"{name}_moved")
    return one_hot_select((length[n], Cat(position[: n - MIN_STAGES], moved)) for n in stages)


class TriangleFitter(wiring.Component):
    """Finds the channel interleaver's triangle (clause 5.4.1.3), with no multiplier.

    It grows the triangle by a row a cycle until E bits fit, and then takes the empty rows off again.
    Every code gets its triangle, since a second-stage SCI shares its entry with the DCI of the same sizes.

    Ports:
        start: Begins.
        sizes: The code's, steady until the end.
        busy: From the cycle after `start` until `o` is right.
        o: The triangle.
    """

    start: In(1)
    sizes: In(SIZES)
    busy: Out(1)
    o: Out(TRIANGLE)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        o = self.o
        spare = Signal(signed(15))
        growing = Signal()
        with m.If(self.start):
            m.d.sync += [o.eq(0), spare.eq(-self.sizes.coded_bits), growing.eq(1), self.busy.eq(1)]
        with m.Elif(self.busy & growing):
            with m.If(spare < 0):
                m.d.sync += [o.side.eq(o.side + 1), o.full_rows.eq(o.side + 1), spare.eq(spare + o.side + 1)]
            with m.Else():
                m.d.sync += growing.eq(0)
        with m.Elif(self.busy):
            # The last rows hold 1, 2, 3, ... places.
            with m.If(spare > 0):
                m.d.sync += [o.full_rows.eq(o.full_rows - 1), o.rest.eq(o.rest + 1), spare.eq(spare - o.rest - 1)]
            with m.Else():
                m.d.sync += [o.rest.eq(-spare), self.busy.eq(0)]
        return m
