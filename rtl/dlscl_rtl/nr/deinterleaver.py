"""From frames in the order of arrival to pages in the order of the circular buffer."""

from amaranth import Assert, Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.front_end.llr_queue import llr_reader
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delay_line
from dlscl_rtl.nr.scatter import PAGES, Scatter, page_reader
from dlscl_rtl.nr.windows import WindowWalker
from dlscl_rtl.spec.nr import SIZES, TRIANGLE

# A frame that is stored. `page` has its first segment, and the other page its second.
STORED = data.StructLayout({"page": range(PAGES), "erased": 1, "length_error": 1})


class Deinterleaver(wiring.Component):
    """Stores each segment of a frame in a page of its own, and undoes the channel interleaver on the way.

    Whatever else the frame has is dropped: spare lanes, beats that are too many, and all of an illegal frame.

    Ports:
        start: Begins a frame: the first, or the next from the cycle in which `done` is answered.
        sizes, triangle: The code's, steady from the cycle after `start` until the next.
        llrs: Takes the frame's LLRs.
        in_use: A bit for each page that an earlier frame still needs.
        done: The frame has ended and is stored. It stays high until `release`.
        stored: Where, and with what flags, while `done`. `erased` means that a segment's LLRs are all zero.
        release: Answers `done`.
        reader: Reads a page.
    """

    def __init__(self, *, lanes: int, bits: int) -> None:
        self.lanes, self.bits = lanes, bits
        super().__init__(
            {
                "start": In(1),
                "sizes": In(SIZES),
                "triangle": In(TRIANGLE),
                "llrs": Out(llr_reader(lanes, bits)),
                "in_use": In(PAGES),
                "done": Out(1),
                "stored": Out(STORED),
                "release": In(1),
                "reader": In(page_reader(bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        llrs, stored = self.llrs, self.stored
        walker = m.submodules.walker = WindowWalker(self.lanes)
        scatter = m.submodules.scatter = Scatter(lanes=self.lanes, bits=self.bits)
        second = Signal()
        page = named(m, stored.page ^ second, "page")
        connect(m, flipped(self.reader), scatter.reader)
        m.d.comb += [
            walker.sizes.eq(self.sizes),
            walker.triangle.eq(self.triangle),
            walker.o.ready.eq(llrs.filled | llrs.ended),
            llrs.count.eq(walker.o.payload.count),
            scatter.i.valid.eq(llrs.take),
            scatter.i.payload.eq(walker.o.payload),
            scatter.page.eq(page),
            scatter.first.eq(llrs.first),
            scatter.llrs.eq(llrs.llrs),
        ]

        heard = Signal(2)  # for each segment: an LLR so far was not zero
        in_second = delay_line(m, second, "second", Scatter.DELAY - 1)[-1]
        with m.If(scatter.heard):
            m.d.sync += heard.eq(heard | Mux(in_second, 0b10, 0b01))
        m.d.comb += stored.erased.eq(~heard[0] | self.sizes.two_segments & ~heard[1])

        # Windows are still on their way while a bit of this is set.
        storing = Signal(Scatter.DELAY - 2)
        m.d.sync += storing.eq(storing << 1 | llrs.take)
        is_broken = named(m, llrs.ended & llrs.length_error, "is_broken")
        with m.FSM() as fsm:
            with m.State("IDLE"):
                with m.If(self.start):
                    m.next = "PREPARE"
            with m.State("PREPARE"):
                m.d.sync += [second.eq(0), heard.eq(0)]
                m.next = "OPEN"
                with m.If(~self.sizes.legal):
                    m.next = "SKIP"
            with m.State("OPEN"):
                m.d.comb += walker.start.eq(1)
                with m.If(~self.in_use.bit_select(page, 1)):
                    m.next = "STORE"
            with m.State("STORE"):
                # A frame that is too short must not take the LLRs of the next.
                m.d.comb += llrs.take.eq(walker.o.valid & walker.o.ready & ~is_broken)
                with m.If(is_broken):
                    m.next = "SKIP"
                with m.Elif(llrs.take & walker.o.payload.last):
                    m.next = "SKIP"
                    with m.If(self.sizes.two_segments & ~second):
                        m.d.sync += second.eq(1)
                        m.next = "OPEN"
            with m.State("SKIP"):
                m.d.comb += llrs.skip.eq(1)
                m.d.sync += stored.length_error.eq(is_broken)
                with m.If(llrs.ended):
                    m.next = "SETTLE"
            with m.State("SETTLE"):
                with m.If(~storing.any()):
                    m.next = "DONE"
            with m.State("DONE"):
                m.d.comb += self.done.eq(1)
                with m.If(self.release):
                    m.d.sync += stored.page.eq(~page)
                    m.next = "IDLE"
                    with m.If(self.start):
                        m.next = "PREPARE"
        m.d.sync += Assert(~self.release | self.done, "a frame was released before it was stored")
        m.d.sync += Assert(~self.start | fsm.ongoing("IDLE") | self.release, "a frame began amid another")
        return m
