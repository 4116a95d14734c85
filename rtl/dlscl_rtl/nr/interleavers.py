"""The sub-block interleaver, and the channel interleaver's triangle."""

from collections.abc import Iterable

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, one_hot_select
from dlscl_rtl.logic.storage import delayed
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

    Ports:
        start: Begins.
        sizes: The code's, steady until the end.
        busy: From the cycle after `start` until `o` is right. A downlink code has no triangle, and is never busy.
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
            m.d.sync += [o.eq(0), spare.eq(-self.sizes.coded_bits), growing.eq(1), self.busy.eq(self.sizes.uplink)]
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


class TriangleWalker(wiring.Component):
    """Says where the channel interleaver put each bit, two bits for each step.

    It walks the triangle's rows. Going one place to the right passes one column's worth of sent bits.

    Ports:
        start: Goes back to bit 0.
        late: With `start`: the first step gives bit 0 in its second lane, as an odd number of punctured bits needs.
        triangle: The triangle, steady from `start` on.
        step: Asks for the next two bits.
        o: Their places among the sent bits, three cycles after `step`.
    """

    start: In(1)
    late: In(1)
    triangle: In(TRIANGLE)
    step: In(1)
    o: Out(data.ArrayLayout(13, 2))

    def elaborate(self, platform: object) -> Module:
        m = Module()
        triangle = self.triangle
        row, column, left, next_row = (Signal(8, name=name) for name in ("row", "column", "left", "next_row"))
        with m.If(self.start):
            m.d.sync += [row.eq(-self.late), column.eq(0), left.eq(Mux(self.late, 1, triangle.side))]
            m.d.sync += next_row.eq(triangle.side - ~self.late)
        with m.Elif(self.step & (left > 2)):
            m.d.sync += [column.eq(column + 2), left.eq(left - 2)]
        with m.Elif(self.step):
            m.d.sync += [row.eq(row + 1), column.eq(left[0]), left.eq(next_row - left[0]), next_row.eq(next_row - 1)]

        places = [(row, column), ((row + (left == 1))[:8], Mux(left == 1, 0, column + 1))]
        moving = delayed(m, delayed(m, self.step, "step_1"), "step_2")
        address = self.o[1]
        for lane, (its_row, its_column) in enumerate(places):
            its_row, its_column = delayed(m, its_row, f"row_{lane}"), delayed(m, its_column, f"column_{lane}")
            filled = named(m, triangle.full_rows + (its_column <= triangle.rest), f"filled_{lane}")
            room = named(m, (triangle.side + 1 - its_column)[:8], f"room_{lane}")
            opens = its_column == 0
            stride = delayed(m, Mux(opens, its_row, Mux(filled < room, filled, room)), f"stride_{lane}")
            address = named(m, (Mux(delayed(m, opens, f"opens_{lane}"), 0, address) + stride)[:13], f"address_{lane}")
            with m.If(moving):
                m.d.sync += self.o[lane].eq(address)
        return m
