"""Bit selection and the channel interleaver."""

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.encoder.elastic_queue import ElasticQueue
from dlscl_rtl.encoder.nr.column_walker import ColumnWalker
from dlscl_rtl.encoder.nr.jobs import WORD, WORDS, job
from dlscl_rtl.encoder.nr.transformer import WORD_WRITE
from dlscl_rtl.encoder.packer import piece
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.gates import below, named, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed, synchronous_ram
from dlscl_rtl.spec.nr import STAGES

LANES = 10  # a column's last window is seldom full, and with ten lanes the selector still keeps up with the placer
READ_DELAY = 3


def selector_lanes(ports: EncoderPorts) -> int:
    return min(LANES, ports.coded_per_beat)


class Selector(wiring.Component):
    """Reads a block's E bits out of its circular buffer in the order of sending, as `RateMatching.match` does.

    Each lane has its own copy of the buffer. It gets its place from the lane before, a cycle later and with one
    addition, and the lanes' bits are brought back into line behind the RAMs.

    Ports:
        i: Blocks.
        buffer: The words of their circular buffers.
        o: The bits. A frame with an error is one piece with no bits.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        self.ports, self.lanes = ports, selector_lanes(ports)
        super().__init__(
            {
                "i": In(stream.Signature(job(ports))),
                "buffer": In(pulses(WORD_WRITE)),
                "o": Out(stream.Signature(piece(ports, self.lanes))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, latency = self.lanes, self.lanes + READ_DELAY
        walker = m.submodules.column_walker = ColumnWalker(self.ports, lanes)
        queue = m.submodules.queue = ElasticQueue(self.o.payload.shape(), latency=latency + 1)
        connect(m, queue.o, flipped(self.o))
        block = delayed(m, self.i.payload, "job", enable=self.i.ready)
        has_room = delayed(m, queue.has_room, "has_room")
        m.d.comb += [walker.job.eq(block), walker.o.ready.eq(has_room)]

        window, moving = walker.o.payload, named(m, walker.o.valid & has_room, "moving")
        valid = delay_line(m, moving, "valid", latency, reset=True)[-1]
        ends = delay_line(m, moving & window.last, "ends", latency, reset=True)
        count = delay_line(m, window.count, "count", latency)[-1]
        made = queue.i.payload
        m.d.comb += [
            queue.i.valid.eq(valid),
            made.bits.eq(self._read(m, window, block.bank) & below(count, lanes)),
            made.count.eq(count),
            made.last.eq(ends[-1] & block.final & ~block.spare_bit),
            *(made[name].eq(block[name]) for name in ("tag", "length_error", "control_error")),
        ]

        refused = block.length_error | block.control_error
        m.d.sync += walker.start.eq(0)
        with m.FSM():
            with m.State("IDLE"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.next = "BEGIN"
            with m.State("BEGIN"):
                m.d.sync += walker.start.eq(~refused)
                m.next = "WALK"
            with m.State("WALK"):
                with m.If(refused | ends[-1] & block.final & block.spare_bit):
                    m.next = "ZEROS"
                with m.Elif(ends[-1]):
                    m.next = "IDLE"
            with m.State("ZEROS"):
                m.d.comb += [queue.i.valid.eq(has_room), made.bits.eq(0), made.count.eq(~refused), made.last.eq(1)]
                with m.If(has_room):
                    m.next = "IDLE"
        return m

    def _read(self, m: Module, window: Signal, bank: Value) -> Value:
        """The bits at a window's places, `lanes` + `READ_DELAY` cycles later."""
        written, bits = self.buffer.payload, []
        place, stride = window.first, window.stride
        for lane in range(self.lanes):
            if lane:
                place, stride = place + stride, stride - window.shrink
            place, stride = delayed(m, place[:STAGES], f"place_{lane}"), delayed(m, stride[:STAGES], f"stride_{lane}")
            ram = m.submodules[f"copy_{lane}"] = synchronous_ram(WORD, 2 * WORDS)
            write_port, read_port = ram.write_port(), ram.read_port()
            m.d.comb += [
                write_port.en.eq(self.buffer.valid),
                write_port.addr.eq(Cat(written.number, written.bank)),
                write_port.data.eq(written.bits),
                read_port.addr.eq(Cat(place[5:], bank)),
            ]
            offset = delay_line(m, place[:5], f"offset_{lane}", 2)[-1]
            bit = pick(m, offset, list(delayed(m, read_port.data, f"word_{lane}")), f"picked_{lane}")
            bits.append(delay_line(m, bit, f"bit_{lane}", self.lanes - lane)[-1])
        return Cat(bits)
