"""Where results wait for their turn and for the output port."""

from amaranth import Assert, Cat, Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import Ram, delayed

READ_AHEAD = 8  # rows, which cover the time from a read to the port and back
SLACK = 8  # frames that may still be admitted once the buffer has said that it is full


def buffer_write(result: ShapeLike, rows: int) -> data.StructLayout:
    """A write that `opens` a row takes the one after the last. If it is not `is_done`, a later write fills it."""
    return data.StructLayout({"result": result, "is_done": 1, "row": range(rows), "opens": 1})


class ResultBuffer(wiring.Component):
    """A ring of rows, which leave in the order in which they were opened, up to one in every cycle.

    The pipeline before it cannot stall, so a frame may enter only if a row is sure to be free for it.

    The reader runs ahead on the guess that rows are done. If one is not, it drops what it has read since and starts
    again at that row. A row is written when it is opened, so no flag needs clearing, not even after a reset.

    Ports:
        admitted: A frame has entered the decoder.
        has_room: More frames may enter.
        i: Writes.
        o: Results. One that finds the buffer empty is offered four cycles after its write.
    """

    LATENCY = 4
    POLLING = 2  # the most cycles that a reserved row adds to that

    def __init__(self, result: ShapeLike, rows: int) -> None:
        self.result, self.rows = result, rows
        super().__init__(
            {
                "admitted": In(1),
                "has_room": Out(1),
                "i": In(pulses(buffer_write(result, rows))),
                "o": Out(stream.Signature(result)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        write, bits = self.i.payload, exact_log2(self.rows)
        ram = Ram(m, "ram", len(Cat(write.result, write.is_done)), self.rows, in_block_ram=True)
        ram.write(write.row, Cat(write.result, write.is_done), enable=self.i.valid)

        opened = Signal(bits)  # each of these is the first row that has not yet been so
        requested = Signal(bits)
        queued = Signal(bits)
        sent = Signal(range(2 * READ_AHEAD))
        ahead = named(m, (requested - sent)[: len(sent)], "ahead")
        reads = named(m, (requested != opened) & ~ahead[-1], "reads")
        row = ram.read(requested)
        # Block RAM gives any value for a row that is being written.
        collided = delayed(m, self.i.valid & (write.row == requested), "collided")
        fetched = delayed(m, row[:-1], "fetched")
        is_reading = Signal()
        hit = Signal()
        missed = Signal()
        is_done = named(m, row[-1] & ~collided, "is_done")
        m.d.sync += [opened.eq(opened + (self.i.valid & write.opens)), queued.eq(queued + hit)]
        with m.If(missed):
            m.d.sync += [requested.eq(queued), is_reading.eq(0), hit.eq(0), missed.eq(0)]
        with m.Else():
            m.d.sync += [requested.eq(requested + reads), is_reading.eq(reads)]
            m.d.sync += [hit.eq(is_reading & is_done), missed.eq(is_reading & ~is_done)]

        queue = m.submodules.queue = Queue(self.result, READ_AHEAD)
        m.d.comb += [queue.i.valid.eq(hit), queue.i.payload.eq(fetched)]
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        m.d.sync += sent.eq(sent + (self.o.valid & self.o.ready))

        promised = Signal(bits)
        m.d.sync += [promised.eq(promised + self.admitted - hit), self.has_room.eq(promised < self.rows - SLACK)]
        m.d.sync += Assert(~(promised.all() & self.admitted), "more frames were admitted than there are rows")
        return m
