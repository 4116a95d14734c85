"""The rate matching of a loaded code."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.codes.lap_walker import LapWalker, sending_row
from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.encoder.elastic_queue import ElasticQueue
from dlscl_rtl.encoder.lanes import extract, ones
from dlscl_rtl.encoder.loaded.jobs import job, row_write, rows
from dlscl_rtl.encoder.packer import piece
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed, synchronous_ram
from dlscl_rtl.spec.parameters import CoreParameters

TO_FIRST_STEP = 3  # the cycles that a `LapWalker` takes to begin


class LapSelector(wiring.Component):
    """Reads a codeword's E bits out in the order of sending, as `RateMatching.match` does.

    It takes the same steps as the decoder's rate recovery, a row a cycle, and ends with the step that has the last bit.
    The walker runs on idly until the next frame cuts it short.

    Ports:
        i: Frames.
        codewords: The rows of their codewords.
        sending: Reads when each position is sent.
        finished: The entry of a frame that needs its tables no more, unless it had a `control_error`.
        o: The bits. A frame with an error is one piece with no bits.
    """

    def __init__(self, ports: EncoderPorts, parameters: CoreParameters, entries: int) -> None:
        self.parameters, self.entries = parameters, entries
        super().__init__(
            {
                "i": In(stream.Signature(job(ports, parameters, entries))),
                "codewords": In(pulses(row_write(parameters))),
                "sending": Out(table_read(entries, range(rows(parameters)), sending_row(parameters))),
                "finished": Out(pulses(range(entries))),
                "o": Out(stream.Signature(piece(ports, BYTE))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        walker = m.submodules.lap_walker = LapWalker(self.parameters, self.entries)
        queue = m.submodules.queue = ElasticQueue(self.o.payload.shape(), latency=4)
        connect(m, walker.table, flipped(self.sending))
        connect(m, queue.o, flipped(self.o))
        frame, step = delayed(m, self.i.payload, "job", enable=self.i.ready), walker.o.payload
        has_room, walking = delayed(m, queue.has_room, "has_room"), Signal(name="walking")
        m.d.comb += walker.i.payload.eq(Cat(frame.entry, frame.length, frame.last_lap))
        m.d.comb += walker.o.ready.eq(has_room | ~walking)

        ram = m.submodules.ram = synchronous_ram(BYTE, 2 * rows(self.parameters))
        write_port, read_port, written = ram.write_port(), ram.read_port(), self.codewords.payload
        m.d.comb += [
            write_port.en.eq(self.codewords.valid),
            write_port.addr.eq(Cat(written.number, written.bank)),
            write_port.data.eq(written.bits),
            read_port.addr.eq(Cat(step.row, frame.bank)),
        ]

        # A cycle after its step, a row is there. A frame with an error has one step with no lanes.
        refused = named(m, frame.length_error | frame.control_error, "refused")
        lanes = delayed(m, Mux(refused, 0, step.lanes), "lanes")
        count, left = delayed(m, Mux(refused, 0, ones(step.lanes)), "count"), Signal.like(frame.coded, name="left")
        has_row = named(m, walking & delayed(m, walking & has_room, "stepped", reset=True), "has_row")
        ends = named(m, has_row & (count == left), "ends")
        with m.If(has_row):
            m.d.sync += left.eq(left - count)
        m.d.sync += [self.finished.valid.eq(ends & ~frame.control_error), self.finished.payload.eq(frame.entry)]

        made = Signal.like(queue.i.payload, name="made", reset_less=True)
        m.d.sync += [made.count.eq(count), made.last.eq(ends)]
        m.d.sync += [made[name].eq(frame[name]) for name in ("tag", "length_error", "control_error")]
        m.d.sync += [queue.i.payload.eq(made), queue.i.payload.bits.eq(extract(m, lanes, read_port.data))]
        m.d.sync += queue.i.valid.eq(delayed(m, has_row, "has_piece", reset=True))

        beginning = delay_line(m, self.i.valid & self.i.ready, "beginning", TO_FIRST_STEP, reset=True)
        m.d.comb += walker.i.valid.eq(beginning[1] & ~refused)
        busy = Signal()
        m.d.comb += self.i.ready.eq(~busy)
        m.d.sync += [busy.eq((busy | self.i.valid) & ~ends), walking.eq((walking | beginning[-1]) & ~ends)]
        with m.If(beginning[1]):
            m.d.sync += left.eq(Mux(refused, 0, frame.coded))
        return m
