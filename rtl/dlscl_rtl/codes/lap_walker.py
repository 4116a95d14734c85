"""The steps of rate recovery for a code that a host has loaded."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.codes.code_image import MOST_LAPS, ROLE, Sending
from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.front_end.pattern import pattern_step
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.parameters import CoreParameters


def sending_row(p: CoreParameters) -> data.ArrayLayout:
    """The `Sending` of each position of a row."""
    return data.ArrayLayout(ROLE["sending"].width, p.load_lanes)


class LapWalker(wiring.Component):
    """Goes over a code's rows once for each lap, and once more to read them out. Each row is one step.

    Ports:
        i: A code whose steps are wanted. It cuts the one before short, of which two more steps may leave.
        table: Reads when each position is sent.
        o: Steps, from three cycles later on. They pass a register of their own, since they steer a queue.
    """

    def __init__(self, parameters: CoreParameters, entries: int) -> None:
        self.parameters = p = parameters
        code = data.StructLayout({"entry": range(entries), "length": p.stages + 1, "last_lap": range(MOST_LAPS)})
        super().__init__(
            {
                "i": In(pulses(code)),
                "table": Out(table_read(entries, range(p.length // p.load_lanes), sending_row(p))),
                "o": Out(stream.Signature(pattern_step(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        given, row = self.i.payload, self.table.address
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        entry = delayed(m, given.entry, "entry", enable=self.i.valid)
        last_row = delayed(
            m, (given.length[exact_log2(self.parameters.load_lanes) :] - 1)[: len(row)], "last_row", enable=self.i.valid
        )
        m.d.comb += [self.table.enable.eq(advance), self.table.entry.eq(entry)]

        flags = data.StructLayout({"valid": 1, "in_first_lap": 1, "in_last_lap": 1, "reads_out": 1, "last": 1})
        now, laps_left = Signal(flags), Signal.like(given.last_lap)
        m.d.comb += [now.in_last_lap.eq(laps_left == 0), now.last.eq(now.reads_out & (row == last_row))]
        with m.If(self.i.valid):
            m.d.sync += [
                now.valid.eq(1),
                now.in_first_lap.eq(1),
                now.reads_out.eq(0),
                laps_left.eq(given.last_lap),
                row.eq(0),
            ]
        with m.Elif(advance & now.valid & (row == last_row)):
            m.d.sync += [now.valid.eq(~now.reads_out), now.in_first_lap.eq(0), now.reads_out.eq(now.in_last_lap)]
            m.d.sync += [laps_left.eq(laps_left - 1), row.eq(0)]
        with m.Elif(advance & now.valid):
            m.d.sync += row.eq(row + 1)

        read, step = delayed(m, now, "read", enable=advance, reset=True), self.o.payload
        always, sometimes, shortened = (
            Cat(each == sending for each in self.table.value)
            for sending in (Sending.IN_EVERY_LAP, Sending.NOT_IN_LAST_LAP, Sending.SHORTENED)
        )
        read_row = delayed(m, row, "read_row", enable=advance)
        with m.If(advance):
            m.d.sync += [self.o.valid.eq(read.valid), step.row.eq(read_row), step.reads_out.eq(read.reads_out)]
            m.d.sync += [
                step.last.eq(read.last),
                step.lanes.eq(always | Mux(read.in_last_lap & ~read.reads_out, 0, sometimes)),
            ]
            m.d.sync += step.marked.eq(Mux(read.reads_out, shortened, Mux(read.in_first_lap, -1, 0)))
        return m
