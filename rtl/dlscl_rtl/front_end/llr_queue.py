"""The queue that takes LLRs in beats, and gives them in pieces of any size."""

from amaranth import Assert, Cat, Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import PerFrame, delayed

ROWS = 16  # of the smallest RAM that LUTs make


def arrival(width: int, bits: int) -> data.StructLayout:
    """Some LLRs of a frame. `length_error` counts with the `last` ones."""
    return data.StructLayout({"llrs": data.ArrayLayout(signed(bits), width), "last": 1, "length_error": 1})


def llr_reader(lanes: int, bits: int) -> wiring.Signature:
    """Takes the LLRs of the oldest frame from an `LlrQueue`. Seen from the reader."""
    return wiring.Signature(
        {
            "filled": In(1),  # at least `lanes` LLRs are there
            "ended": In(1),  # the frame's last LLR is there
            "length_error": In(1),  # while `ended`
            "take": Out(1),  # removes `count` LLRs
            "count": Out(range(lanes + 1)),
            "skip": Out(1),  # removes all that is there of the frame; if it has `ended`, the next frame follows
            "first": In(range(lanes)),  # the lane of the oldest LLR; the others follow it, round the lanes
            "llrs": In(data.ArrayLayout(signed(bits), lanes)),  # the oldest LLRs of the cycle before
        }
    )


class LlrQueue(wiring.Component):
    """Holds the LLRs of up to two frames, and shows the oldest `lanes` of them.

    LLR number n lies in lane n modulo `lanes`, and each lane is a RAM with an address of its own. So any `lanes`
    neighbours can be read at once, and nothing is ever shifted.

    Ports:
        i: LLRs, `width` at a time.
        has_room: LLRs may come in the next cycle.
        reader: Takes them out.
    """

    SLACK = 3  # the arrivals that can still come once the queue is seen to be full

    def __init__(self, *, width: int, lanes: int, bits: int) -> None:
        self.width, self.lanes, self.bits = width, lanes, bits
        super().__init__(
            {"i": In(pulses(arrival(width, bits))), "has_room": Out(1), "reader": In(llr_reader(lanes, bits))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        reader, arrived = self.reader, self.i.payload
        lane_bits, within = exact_log2(self.lanes), exact_log2(self.width)
        # Both count LLRs, with one bit more than an address, so that full differs from empty.
        oldest, level = (Signal(range(2 * ROWS * self.lanes), name=name) for name in ("oldest", "level"))
        arrivals = Signal(len(oldest) - within)
        written = arrivals.shift_left(within)
        m.d.comb += [level.eq(written - oldest), reader.filled.eq(level[lane_bits:].any())]
        m.d.sync += self.has_room.eq(level[lane_bits:] < ROWS - self.SLACK)
        with m.If(self.i.valid):
            m.d.sync += arrivals.eq(arrivals + 1)
            m.d.sync += Assert(level <= ROWS * self.lanes - self.width, "the queue of LLRs overflowed")

        ends = m.submodules.ends = Queue(data.StructLayout({"arrivals": len(arrivals), "length_error": 1}), 2)
        m.d.comb += [
            ends.i.valid.eq(self.i.valid & arrived.last),
            ends.i.payload.arrivals.eq(arrivals + 1),
            ends.i.payload.length_error.eq(arrived.length_error),
            ends.o.ready.eq(reader.skip),
            reader.ended.eq(ends.o.valid),
            reader.length_error.eq(ends.o.payload.length_error),
            reader.first.eq(oldest[:lane_bits]),
        ]
        with m.If(reader.skip):
            m.d.sync += oldest.eq(Mux(reader.ended, ends.o.payload.arrivals, arrivals).shift_left(within))
        with m.Elif(reader.take):
            m.d.sync += oldest.eq(oldest + reader.count)
            m.d.sync += Assert(reader.count <= level, "more LLRs were taken than the queue holds")

        row = oldest[lane_bits:-1]
        next_row = Signal.like(row)
        m.d.comb += next_row.eq(row + 1)
        for lane in range(self.lanes):
            ram = PerFrame(m, f"lane_{lane}", signed(self.bits), ROWS)
            is_written = self.i.valid & (written[:lane_bits] == lane - lane % self.width)
            ram.write(written[lane_bits:-1], arrived.llrs[lane % self.width], enable=is_written)
            has_wrapped = Cat(reader.first == first for first in range(lane + 1, self.lanes)).any()
            m.d.comb += reader.llrs[lane].eq(ram.read(delayed(m, Mux(has_wrapped, next_row, row), f"row_{lane}")))
        return m
