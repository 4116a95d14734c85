"""Putting results of several beats back into the order of their frames."""

from amaranth import Assert, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import Ram, delayed
from dlscl_rtl.results.result_buffer import ResultBuffer
from dlscl_rtl.spec.framing import Framing


class ReorderBuffer(wiring.Component):
    """Lets results wait for their turn here and not in the core, so the frames behind one that is retried keep flowing.

    At its admission a frame is allocated a row of a `ResultBuffer` for its summary, and just as many beats of a ring as
    it has. So the beats lie in the order in which they are to leave, and each summary that comes out releases the next
    result's. A result's first beat is offered `DELAY` cycles after its last beat came in, or up to
    `ResultBuffer.POLLING` cycles later.

    Ports:
        allocation: Gives each frame its place.
        i: The beats of one result after another.
        o: The same results, in order.
    """

    DELAY = ResultBuffer.LATENCY + 2

    def __init__(self, framing: Framing) -> None:
        self.framing = framing
        super().__init__(
            {
                "allocation": In(framing.allocation),
                "i": In(stream.Signature(framing.placed_beat)),
                "o": Out(stream.Signature(framing.ports.result)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        framing, given, allocation = self.framing, self.i.payload, self.allocation
        entry = data.StructLayout({"summary": framing.ports.summary, "last_beat": range(framing.most_beats)})
        summaries = m.submodules.summaries = ResultBuffer(entry, framing.reorder_rows)
        beats = Ram(m, "beats", framing.ports.bits_per_beat, framing.reorder_beats, in_block_ram=True)

        # These two have one bit more than an address, so that a full ring differs from an empty one.
        allocated, sent = (Signal(range(2 * framing.reorder_beats), name=name) for name in ("allocated", "sent"))
        sequence = Signal(range(framing.reorder_rows))
        m.d.comb += [allocation.place.sequence.eq(sequence), allocation.place.beat.eq(allocated)]
        with m.If(allocation.valid):
            m.d.sync += [sequence.eq(sequence + 1), allocated.eq(allocated + allocation.last_beat + 1)]
            m.d.sync += Assert(allocation.has_room, "a frame took a place while there was no room")
        fits_any = (allocated - sent)[: len(sent)] <= framing.reorder_beats - framing.most_beats
        m.d.sync += allocation.has_room.eq(fits_any & summaries.has_room & ~allocation.valid)

        # An allocation takes the summaries' port in the cycle after it.
        opening, write = delayed(m, allocation.valid, "opening", reset=True), summaries.i.payload
        written = Signal(range(framing.most_beats))
        beats.write(given.place.beat + written, given.beat.data, enable=self.i.valid)
        m.d.comb += [
            self.i.ready.eq(~opening),
            summaries.admitted.eq(allocation.valid),
            summaries.i.valid.eq(opening | self.i.valid & given.beat.last),
            write.row.eq(Mux(opening, delayed(m, sequence, "opened"), given.place.sequence)),
            write.opens.eq(opening),
            write.is_done.eq(~opening),
            write.result.summary.eq(given.beat.summary),
            write.result.last_beat.eq(written),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += written.eq(Mux(given.beat.last, 0, written + 1))

        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        loaded, oldest = beats.read(sent, enable=advance), summaries.o.payload
        count = Signal.like(written)
        is_last = named(m, count == oldest.last_beat, "is_last")
        m.d.comb += summaries.o.ready.eq(advance & is_last)
        with m.If(advance & summaries.o.valid):
            m.d.sync += [sent.eq(sent + 1), count.eq(Mux(is_last, 0, count + 1))]
        fetched = delayed(m, summaries.o.valid, "fetched", enable=advance, reset=True)
        summary, last = (
            delayed(m, each, name, enable=advance) for name, each in (("summary", oldest.summary), ("last", is_last))
        )
        with m.If(advance):
            m.d.sync += self.o.valid.eq(fetched)
        with m.If(advance & fetched):
            m.d.sync += [
                self.o.payload.data.eq(loaded),
                self.o.payload.last.eq(last),
                self.o.payload.summary.eq(summary),
            ]
        return m
