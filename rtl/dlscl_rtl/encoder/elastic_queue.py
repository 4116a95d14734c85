"""A queue between a pipeline that cannot stall and a port that can."""

from amaranth import Module, Signal
from amaranth.hdl import ShapeLike
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped
from amaranth.utils import ceil_log2

from dlscl_rtl.logic.queue import Queue, pulses


class ElasticQueue(wiring.Component):
    """Tells its writer to pause early enough that all entries that are still on their way find room.

    So back-pressure never reaches the writer's pipeline, which needs no clock enables.

    Ports:
        has_room: An entry may be begun in this cycle, if it comes within `latency` cycles.
        i: Entries in.
        o: Entries out, a cycle later at the earliest.
    """

    def __init__(self, entry: ShapeLike, *, latency: int) -> None:
        self.entry, self.latency = entry, latency
        super().__init__({"has_room": Out(1), "i": In(pulses(entry)), "o": Out(stream.Signature(entry))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Half of it is for the entries on their way, and the other half feeds the reader while the writer restarts.
        half = ceil_log2(self.latency + 1)
        queue = m.submodules.queue = Queue(self.entry, 2 << half)
        connect(m, flipped(self.i), queue.i)
        connect(m, queue.o, flipped(self.o))
        level = Signal(half + 2)
        m.d.sync += level.eq(level + self.i.valid - (self.o.valid & self.o.ready))
        m.d.comb += self.has_room.eq(level[half:] == 0)
        return m
