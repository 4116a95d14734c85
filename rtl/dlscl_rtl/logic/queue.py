"""A first-in, first-out queue of typed entries."""

from amaranth import Assert, Module
from amaranth.hdl import Shape, ShapeLike
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.storage import LUT_RAM_ROWS

BLOCK_RAM_ROWS = 256  # tools build a shallower RAM from LUTs


def pulses(payload: ShapeLike) -> wiring.Signature:
    """A stream that cannot be held up, and so may have several readers. Its payload counts while `valid` is high."""
    return wiring.Signature({"valid": Out(1), "payload": Out(payload)})


class Queue(wiring.Component):
    """A queue that is sized for all that can ever wait in it, so that its writer never has to wait.

    An entry comes out `latency(depth)` cycles after it went in. A queue of depth 0 is a wire, for a reader that is
    always there when an entry comes.

    Ports:
        i: Entries in.
        o: Entries out, in the same order.
    """

    def __init__(self, entry: ShapeLike, depth: int) -> None:
        self.width, self.depth = Shape.cast(entry).width, depth
        super().__init__({"i": In(pulses(entry)), "o": Out(stream.Signature(entry))})

    @staticmethod
    def latency(depth: int) -> int:
        return (depth > 0) + (depth > LUT_RAM_ROWS)

    def elaborate(self, platform: object) -> Module:
        m = Module()
        if not self.depth:
            m.d.comb += [self.o.valid.eq(self.i.valid), self.o.payload.eq(self.i.payload)]
            m.d.sync += Assert(~self.i.valid | self.o.ready, "an entry came while its reader was busy")
            return m
        if self.depth > LUT_RAM_ROWS:  # a registered read lets it lie in block RAM
            queue = fifo.SyncFIFOBuffered(width=self.width, depth=max(self.depth + 1, BLOCK_RAM_ROWS))
        else:
            queue = fifo.SyncFIFO(width=self.width, depth=self.depth)
        m.submodules.fifo = queue
        m.d.comb += [queue.w_en.eq(self.i.valid), queue.w_data.eq(self.i.payload)]
        m.d.comb += [self.o.valid.eq(queue.r_rdy), self.o.payload.eq(queue.r_data), queue.r_en.eq(self.o.ready)]
        m.d.sync += Assert(~self.i.valid | queue.w_rdy, "a queue overflowed")
        return m
