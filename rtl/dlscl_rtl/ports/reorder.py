"""Putting results back into the order of their frames."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import data, memory, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, one_hot
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.blocks import OutputParameters


class ReorderBuffer(wiring.Component):
    """Files each result under its ticket, and sends them by their tickets' order.

    A finished frame waits here and not in the core, so that the frames behind one that is retried keep flowing until
    the buffer is full. A result's first beat is offered `DELAY` cycles after its last beat came in.

    Ports:
        i: The beats of one result after another. Its ticket promises each its room.
        o: The same results, in order.
        retired: The oldest ticket is free again.
    """

    DELAY = 4

    def __init__(self, parameters: OutputParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "i": In(stream.Signature(parameters.ticketed)),
                "o": Out(stream.Signature(parameters.ports.result)),
                "retired": Out(1),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        output, ports, given = self.parameters, self.parameters.ports, self.i.payload
        beat_number = range(-(-output.most_bits // ports.bits_per_beat))
        written = Signal(beat_number)
        payloads = memory.Memory(shape=ports.bits_per_beat, depth=output.tickets << len(written), init=[])
        # All that a result's beats share is kept once.
        summary = data.StructLayout({"last_beat": beat_number, "result": ports.result})
        summaries = memory.Memory(shape=summary, depth=output.tickets, init=[])
        m.submodules.payloads, m.submodules.summaries = payloads, summaries

        save_payload, save_summary = payloads.write_port(), summaries.write_port()
        completes = named(m, self.i.valid & given.result.beat.last, "completes")
        m.d.comb += [
            self.i.ready.eq(1),
            save_payload.en.eq(self.i.valid),
            save_payload.addr.eq(Cat(written, given.ticket)),
            save_payload.data.eq(given.result.beat.data),
            save_summary.en.eq(completes),
            save_summary.addr.eq(given.ticket),
            save_summary.data.last_beat.eq(written),
            save_summary.data.result.eq(given.result),
        ]
        with m.If(self.i.valid):
            m.d.sync += written.eq(Mux(completes, 0, written + 1))

        # The oldest ticket's summary is read a cycle before its beats, to know how many there are.
        oldest = Signal(range(output.tickets))
        complete = Signal(output.tickets)
        sending = Signal()
        sent = Signal(beat_number)
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        load_payload, load_summary = payloads.read_port(), summaries.read_port()
        at_end = named(m, sent == load_summary.data.last_beat, "at_end")
        m.d.comb += [load_summary.addr.eq(oldest), load_summary.en.eq(advance)]
        m.d.comb += [load_payload.addr.eq(Cat(sent, oldest)), load_payload.en.eq(advance)]
        m.d.comb += self.retired.eq(advance & sending & at_end)
        with m.If(self.retired):
            m.d.sync += [sending.eq(0), sent.eq(0), oldest.eq(oldest + 1)]
        with m.Elif(advance & sending):
            m.d.sync += sent.eq(sent + 1)
        with m.Elif(advance):
            m.d.sync += sending.eq(complete.bit_select(oldest, 1))
        freed = one_hot(oldest, output.tickets, enable=sending)
        m.d.sync += complete.eq(complete & ~freed | one_hot(given.ticket, output.tickets, enable=completes))

        fetched = delayed(m, sending, "fetched", enable=advance, reset=True)
        is_last = delayed(m, at_end, "is_last", enable=advance)
        result = self.o.payload
        with m.If(advance):
            m.d.sync += self.o.valid.eq(fetched)
        with m.If(advance & fetched):
            m.d.sync += [result.eq(load_summary.data.result), result.beat.data.eq(load_payload.data)]
            m.d.sync += result.beat.last.eq(is_last)
        return m
