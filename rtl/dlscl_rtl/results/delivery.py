"""The order in which finished blocks are read out."""

from amaranth import Assert, Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import one_hot, pick
from dlscl_rtl.logic.queue import Queue, pulses
from dlscl_rtl.logic.storage import PerFrame, delayed
from dlscl_rtl.spec.parameters import CoreParameters


class Delivery(wiring.Component):
    """Offers the banks of finished blocks, in the order in which their frames have finished.

    The two segments of a frame share their result's beats. So among several attempts in flight, the segment that ends
    first waits for the other, and then both go out in order with nothing in between. A lone context finishes its
    blocks in order anyway. A bank is offered a cycle after its frame's last ending, or later.

    Ports:
        admitted: Each block's bank.
        leads: That block is the first of two segments.
        endings: The banks of blocks that get no further attempt.
        o: The same banks.
    """

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = p = parameters
        banks = pulses(p.banks)
        super().__init__(
            {"admitted": In(banks), "leads": In(1), "endings": In(banks), "o": Out(stream.Signature(p.banks))}
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, admitted, count = self.parameters, self.admitted, len(self.parameters.banks)
        pairs = p.has_segments and p.frames > 1
        frame = data.StructLayout({"first": p.banks, "has_second": int(pairs)})
        queue = m.submodules.queue = Queue(frame, count)
        head = queue.o.payload
        m.d.comb += [queue.i.valid.eq(self.endings.valid), queue.i.payload.first.eq(self.endings.payload)]
        m.d.comb += [self.o.valid.eq(queue.o.valid), self.o.payload.eq(head.first), queue.o.ready.eq(self.o.ready)]
        is_same = self.endings.payload == admitted.payload
        m.d.sync += Assert(~(self.endings.valid & admitted.valid) | is_same, "a block ended as another was admitted")
        if not pairs:
            return m

        # A frame of two segments is queued once, under its first segment's bank.
        before = delayed(m, admitted.payload, "before", enable=admitted.valid)
        follows = delayed(m, self.leads, "follows", enable=admitted.valid, reset=True)
        frames, seconds = PerFrame(m, "frames", frame, count), PerFrame(m, "seconds", p.banks, count)
        own = Cat(Mux(follows, before, admitted.payload), follows | self.leads)
        frames.write(admitted.payload, own, enable=admitted.valid)
        seconds.write(before, admitted.payload, enable=admitted.valid & follows)
        ended, half_done = frames.read(self.endings.payload), Signal(count)  # the latter by the first segment's bank
        completes = pick(m, ended.first, list(half_done), "completes")
        # A void job ends as it is admitted, and is a frame of its own.
        with m.If(self.endings.valid & ~admitted.valid & ended.has_second):
            m.d.sync += half_done.eq(half_done ^ one_hot(ended.first, count))
            m.d.comb += [queue.i.valid.eq(completes), queue.i.payload.eq(ended)]

        second_is_due, second = Signal(), delayed(m, seconds.read(head.first), "second")
        m.d.comb += queue.o.ready.eq(self.o.ready & (second_is_due | ~head.has_second))
        m.d.comb += self.o.payload.eq(Mux(second_is_due, second, head.first))
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += second_is_due.eq(head.has_second & ~second_is_due)
        return m
