"""The order in which a block's bits are sent."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.encoder.nr.jobs import job, spread
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.nr import STAGES


def window(lanes: int) -> data.StructLayout:
    """Bits that are sent one after another, as places in the circular buffer.

    The second lies `stride` behind the first, and each further stride is shorter by `shrink`.
    """
    return data.StructLayout(
        {"first": STAGES, "stride": STAGES, "shrink": STAGES, "count": range(lanes + 1), "last": 1}
    )


class ColumnWalker(wiring.Component):
    """Goes down the columns of the channel interleaver's triangle (clause 5.4.1.3), a window of `lanes` rows a cycle.

    The triangle is written by rows, so a step down a column passes one row's worth of bits, and each row is one shorter
    than the row above. With no channel interleaver, there is a single column whose rows hold one bit each.

    Ports:
        start: Begins a block.
        job: The block, steady from the cycle before `start` on.
        o: Its windows. The first is there `DELAY` cycles after `start`.
    """

    DELAY = 3

    def __init__(self, ports: EncoderPorts, lanes: int) -> None:
        self.lanes = lanes
        super().__init__({"start": In(1), "job": In(job(ports)), "o": Out(stream.Signature(window(lanes)))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        block, triangle, lanes, made = self.job, self.job.triangle, self.lanes, self.o.payload
        unit = delayed(m, spread(Cat(1, *[0] * STAGES), block.length), "unit")  # from one position to the next
        top_stride = delayed(m, spread(Cat(Mux(block.interleaved, triangle.side, 1), 0, 0), block.length), "top_stride")
        m.d.sync += made.shrink.eq(Mux(block.interleaved, unit, 0))
        # What a whole window passes at the top of a column, and by how much that falls with each window.
        shrunk = delayed(m, (made.shrink * (lanes * (lanes - 1) // 2))[:STAGES], "shrunk")
        top_leap = delayed(m, (top_stride * lanes)[:STAGES], "top_strides") - shrunk
        stride_fall = delayed(m, (made.shrink * lanes)[:STAGES], "stride_fall")
        leap_fall = delayed(m, (stride_fall * lanes)[:STAGES], "leap_fall")

        # The next column's height is worked out one column ahead.
        priming = delayed(m, self.start, "priming", reset=True)
        opening = delayed(m, priming, "opening", reset=True)
        left = Signal(len(block.coded_bits), reset_less=True)
        ends_column = named(m, left <= lanes, "ends_column")
        moving = named(m, self.o.valid & self.o.ready, "moving")
        turning = named(m, opening | moving & ends_column, "turning")
        room, in_rest, top = Signal(8, name="room"), Signal(8, name="in_rest"), Signal(STAGES, name="top")
        filled, next_height = Signal(8, name="filled"), Signal(8, name="next_height")
        next_is_last, is_last = Signal(name="next_is_last"), Signal(name="is_last")
        with m.If(self.start):
            m.d.sync += [room.eq(triangle.side), in_rest.eq(triangle.rest)]
            m.d.sync += filled.eq(triangle.full_rows + (triangle.rest != 0))
        with m.Elif(priming | turning):
            m.d.sync += [next_height.eq(Mux(filled < room, filled, room)), next_is_last.eq(room == 1)]
            m.d.sync += [
                room.eq(room - 1),
                in_rest.eq(in_rest - 1),
                filled.eq(Mux(in_rest == 1, triangle.full_rows, filled)),
            ]

        leap = Signal(STAGES, reset_less=True)
        with m.If(self.start):
            m.d.sync += top.eq(spread(block.begin, block.length))
        with m.If(turning):
            m.d.sync += [made.first.eq(top), top.eq(top + unit), made.stride.eq(top_stride), leap.eq(top_leap)]
            m.d.sync += [left.eq(Mux(block.interleaved, next_height, block.coded_bits))]
            m.d.sync += [is_last.eq(next_is_last | ~block.interleaved), self.o.valid.eq(opening | ~is_last)]
        with m.Elif(moving):
            m.d.sync += [made.first.eq(made.first + leap), leap.eq(leap - leap_fall), left.eq(left - lanes)]
            m.d.sync += made.stride.eq(made.stride - stride_fall)
        m.d.comb += [made.count.eq(Mux(ends_column, left, lanes)), made.last.eq(ends_column & is_last)]
        return m
