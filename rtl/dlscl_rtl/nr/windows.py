"""Cutting the LLRs of a block, as they arrive, into windows that can be stored in one cycle each.

Call an LLR's place in the circular buffer k. Without the channel interleaver k just counts up, and a window is the
LLRs whose k share all but the lowest bits.

With it (TS 38.212 clause 5.4.1.3), the LLRs arrive down the columns of a triangle of side T that was filled by rows.
Name each row by its full length l, so that l falls from T down a column. With tri(n) = n(n + 1)/2, column c holds

    k = begin + tri(T) + c - tri(l).

If B is a power of two, then tri(l) modulo B takes each value once while l runs from a multiple of B to the next. Such
a run of B rows in one column is a window. Its LLRs differ in k modulo B, so they fall into different lanes of a RAM.
"""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.sizes import MAX_BLOCK_CODED
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.nr import SIZES, TRIANGLE

PLACE_BITS = exact_log2(MAX_BLOCK_CODED)


def window_layout(lanes: int) -> data.StructLayout:
    """A window has `lanes` rungs, and its LLRs arrive on the rungs from `high` down to `low`.

    In a triangle, rung j is the row l = `band` * `lanes` + j. Otherwise it is k = `lanes` - 1 - j, modulo `lanes`.
    """
    return data.StructLayout(
        {
            "high": range(lanes),
            "low": range(lanes + 1),
            "count": range(lanes + 1),  # high + 1 - low, which may be 0
            "band": TRIANGLE["side"].width - exact_log2(lanes),
            "origin": PLACE_BITS,  # k + tri(l) in a triangle; otherwise any k of the window
            "interleaved": 1,
            "in_first_column": 1,
            "last": 1,
        }
    )


def triangular(n: Value) -> Value:
    """tri(n), by a single multiplier: (2n + 1)^2 = 8 tri(n) + 1."""
    odd = Cat(Const(1, 1), n)
    return (odd * odd)[3 : 3 + PLACE_BITS]


class WindowWalker(wiring.Component):
    """Lists the windows of a block in the order of their arrival.

    `Scatter` stores some LLRs one column late. So each column goes down to the band in which the column before it
    ended, even if it has no LLR there itself, and an empty column follows the last.

    Ports:
        start: Begins a block, and gives up the one before.
        sizes, triangle: The code's, steady from the cycle before `start` until the last window.
        o: The windows, from two cycles after `start` on.
    """

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        super().__init__(
            {
                "start": In(1),
                "sizes": In(SIZES),
                "triangle": In(TRIANGLE),
                "o": Out(stream.Signature(window_layout(lanes))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, interleaved = self.sizes, self.sizes.interleaved
        running, window = Signal(), Signal.like(self.o.payload)
        moves = named(m, ~self.o.valid | self.o.ready, "moves")
        area = delayed(m, Mux(interleaved, triangular(self.triangle.side), 0), "area")
        origin, at_top = Signal(PLACE_BITS), Signal()

        column_ends = self._walk_triangle(m, window, moves, at_top)
        with m.If(~interleaved):
            rung_bits = len(window.high)
            final = delayed(m, (sizes.end - 1)[:PLACE_BITS], "final")
            m.d.comb += [
                window.last.eq(origin[rung_bits:] == final[rung_bits:]),
                window.high.eq(~Mux(at_top, sizes.begin[:rung_bits], 0)),
                window.low.eq(Mux(window.last, ~final[:rung_bits], 0)),
                window.band.eq(0),
            ]
        m.d.comb += [
            window.count.eq(window.high + 1 - window.low),
            window.origin.eq(origin),
            window.interleaved.eq(interleaved),
        ]

        with m.If(self.start):
            m.d.sync += [running.eq(1), self.o.valid.eq(0), origin.eq(sizes.begin + area), at_top.eq(1)]
        with m.Elif(moves):
            m.d.sync += [running.eq(running & ~window.last), self.o.valid.eq(running), self.o.payload.eq(window)]
            m.d.sync += origin.eq(origin + Mux(interleaved, column_ends, self.lanes))
            m.d.sync += at_top.eq(interleaved & column_ends)
        return m

    def _walk_triangle(self, m: Module, window: data.View, moves: Value, at_top: Value) -> Value:
        """Describes the present window of a triangle. Returns whether it ends its column."""
        side, rest, rung_bits = self.triangle.side, self.triangle.rest, len(window.high)
        band, last_band = (Signal.like(window.band, name=name) for name in ("band", "last_band"))
        bottom = Signal.like(side)  # the column's shortest row
        next_column = Signal.like(side)
        in_first_column, in_last_column = Signal(), Signal()
        column_ends = named(m, band == last_band, "column_ends")
        is_empty = column_ends & (last_band[0] != bottom[rung_bits])
        m.d.comb += [
            window.high.eq(Mux(at_top, side[:rung_bits], self.lanes - 1)),
            window.low.eq(Mux(band == bottom[rung_bits:], bottom[:rung_bits], Mux(is_empty, self.lanes, 0))),
            window.band.eq(band),
            window.in_first_column.eq(in_first_column),
            window.last.eq(column_ends & in_last_column),
        ]
        # The row below the full ones reaches only the first `rest` columns.
        first_bottom = delayed(m, (side - self.triangle.full_rows + (rest == 0))[: len(side)], "first_bottom")
        with m.If(self.start):
            m.d.sync += [band.eq(side[rung_bits:]), bottom.eq(first_bottom), last_band.eq(first_bottom[rung_bits:])]
            m.d.sync += [next_column.eq(1), in_first_column.eq(1), in_last_column.eq(0)]
        with m.Elif(moves & column_ends):
            m.d.sync += [band.eq(side[rung_bits:]), last_band.eq(bottom[rung_bits:])]
            m.d.sync += bottom.eq(bottom + ((next_column == rest) | (next_column == bottom)))
            m.d.sync += [next_column.eq(next_column + 1), in_first_column.eq(0), in_last_column.eq(next_column == side)]
        with m.Elif(moves):
            m.d.sync += band.eq(band - 1)
        return column_ends
