"""Putting results of different sizes back into the order of their frames."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed, synchronous_ram
from dlscl_rtl.ports.axi import STATUS
from dlscl_rtl.ports.blocks import OutputParameters


def _shared(result: Any) -> Value:
    """All that a result's beats have in common."""
    status = [result.beat.user[name] for name, _ in STATUS if name != "reserved"]
    return Cat(result.beat.id, *status, result.measures, result.rnti)


class PackedReorderBuffer(wiring.Component):
    """Does the job of `ReorderBuffer` for 5G, where most results are far shorter than the longest.

    At its admission a frame books a row for its summary, and just as many beats of a ring as it has. So the beats lie
    in the order in which they are to leave. The booking marks the summary as incomplete, and the result's last beat
    overwrites it. A result's first beat is offered `DELAY` cycles after its last beat came in.

    Ports:
        bookings: Gives each frame its ticket.
        i: The beats of one result after another.
        o: The same results, in order.
    """

    DELAY = 5

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "bookings": In(parameters.booking),
                "i": In(stream.Signature(parameters.ticketed)),
                "o": Out(stream.Signature(parameters.ports.result)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        output, ports, given, bookings = self.parameters, self.parameters.ports, self.i.payload, self.bookings
        beat = data.StructLayout({"data": ports.bits_per_beat, "last": 1})
        shared, result = _shared(given.result), self.o.payload
        summary = data.StructLayout({"shared": len(shared), "complete": 1})
        beats = m.submodules.beats = synchronous_ram(beat, output.ring_beats)
        summaries = m.submodules.summaries = synchronous_ram(summary, output.tickets)

        # These four have one bit more than an address, so that a full buffer differs from an empty one.
        newest, oldest = (Signal(range(2 * output.tickets), name=name) for name in ("newest", "oldest"))
        booked, sent = (Signal(range(2 * output.ring_beats), name=name) for name in ("booked", "sent"))
        m.d.comb += [bookings.ticket.number.eq(newest), bookings.ticket.place.eq(booked)]
        with m.If(bookings.valid):
            m.d.sync += [newest.eq(newest + 1), booked.eq(booked + bookings.last_beat + 1)]
        fits_any = (booked - sent)[: len(sent)] <= output.ring_beats - output.most_beats
        m.d.sync += bookings.has_room.eq(fits_any & ~(newest - oldest)[len(oldest) - 1] & ~bookings.valid)

        # A booking takes the summaries' port in the cycle after it.
        marking, marked = delayed(m, bookings.valid, "marking", reset=True), delayed(m, newest, "marked")
        save_beat, save_summary = beats.write_port(), summaries.write_port()
        written = Signal(range(output.most_beats))
        m.d.comb += [
            self.i.ready.eq(~marking),
            save_beat.en.eq(self.i.valid),
            save_beat.addr.eq(given.ticket.place + written),
            save_beat.data.eq(Cat(given.result.beat.data, given.result.beat.last)),
            save_summary.en.eq(marking | self.i.valid & given.result.beat.last),
            save_summary.addr.eq(Mux(marking, marked, given.ticket.number)),
            save_summary.data.eq(Cat(shared, ~marking)),
        ]
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += written.eq(Mux(given.result.beat.last, 0, written + 1))

        # The oldest summary is read again and again. A read beside a write may give anything, and does not count.
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        load_beat, load_summary = beats.read_port(), summaries.read_port()
        m.d.comb += [load_summary.addr.eq(oldest), load_beat.addr.eq(sent), load_beat.en.eq(advance)]
        sending = Signal()
        fetched = Signal()
        polled = delayed(m, (oldest != newest) & ~save_summary.en & ~sending, "polled", reset=True)
        ends = named(m, fetched & load_beat.data.last, "ends")
        with m.If(polled & load_summary.data.complete):
            m.d.sync += sending.eq(1)
        with m.If(advance):
            m.d.sync += [fetched.eq(sending & ~ends), self.o.valid.eq(fetched)]
            with m.If(ends):
                m.d.sync += [sending.eq(0), oldest.eq(oldest + 1)]
            with m.Elif(sending):
                m.d.sync += sent.eq(sent + 1)
        with m.If(advance & fetched):
            m.d.sync += _shared(result).eq(load_summary.data.shared)
            m.d.sync += [result.beat.data.eq(load_beat.data.data), result.beat.last.eq(load_beat.data.last)]
        return m
