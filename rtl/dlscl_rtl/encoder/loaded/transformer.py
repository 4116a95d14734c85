"""From a message to the codeword of a loaded code."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.encoder.bit_ram import BitRam, bits_read
from dlscl_rtl.encoder.lanes import deposit, ones
from dlscl_rtl.encoder.loaded.jobs import job, message_address_bits, row_write, rows
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.stage import StageControl
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from dlscl_rtl.spec.parameters import CoreParameters

# The cycles from asking for a row's mask until the mask is there, until the row is placed, and until it is a row of u.
TO_MASK = 2
TO_PLACED = TO_MASK + BitRam.DELAY + 2
TO_U = TO_PLACED + StreamingEncoder.DELAY + 1


class LoadedTransformer(wiring.Component):
    """Puts a message on its information positions and encodes it, as `PlainScheme.encode` does before rate matching.

    It goes from the last row down, a row a cycle, since in that order no row of the transform waits for a later one. So
    the two passes of a systematic code can follow each other in one pipeline. Other codes go round the first.

    Ports:
        i: Frames.
        source: Reads their messages.
        masks: Reads which positions of a row hold information.
        o: The same frames.
        codewords: The rows of their codewords, `DELAY` cycles after their masks are asked for.
    """

    DELAY = TO_U + StreamingEncoder.DELAY

    def __init__(self, ports: EncoderPorts, parameters: CoreParameters, entries: int) -> None:
        self.rows, jobs = rows(parameters), stream.Signature(job(ports, parameters, entries))
        super().__init__(
            {
                "i": In(jobs),
                "source": Out(bits_read(message_address_bits(parameters))),
                "masks": Out(table_read(entries, range(self.rows), BYTE)),
                "o": Out(jobs),
                "codewords": Out(pulses(row_write(parameters))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stage = StageControl(m, self)
        frame, row, running = stage.job, self.masks.address, Signal(name="running")
        last_row = delayed(m, (frame.length[3:] - 1)[: len(row)], "last_row")
        m.d.sync += [row.eq(Mux(running, row - 1, last_row)), running.eq(stage.start | running & (row != 0))]
        m.d.comb += [self.masks.enable.eq(1), self.masks.entry.eq(frame.entry), self.source.bank.eq(frame.bank)]
        valid, numbers = delay_line(m, running, "running", TO_U, reset=True), delay_line(m, row, "row", TO_U)
        masks = [None, *delay_line(m, self.masks.value, "mask", TO_U - 2)]  # all three lines count from the same cycle

        # A row takes the bits that end where those of the row above begin.
        taken = delayed(m, Mux(valid[TO_MASK], ones(masks[TO_MASK]), 0), "taken")
        m.d.sync += self.source.last.eq(Mux(stage.start, frame.last_bit, self.source.last - taken))
        placed = deposit(m, masks[TO_PLACED - 2], self.source.bits)

        def transform(name: str, bits: Value, age: int) -> wiring.PureInterface:
            encoder = m.submodules[name] = StreamingEncoder(words=self.rows, lanes=BYTE)
            m.d.comb += [encoder.i.valid.eq(valid[age]), encoder.i.payload.eq(Cat(numbers[age], last_row, bits))]
            return encoder.o

        once = transform("first_pass", placed, TO_PLACED).payload.bits & masks[TO_U - 1]
        around = delay_line(m, placed, "placed", StreamingEncoder.DELAY)[-1]
        encoded = transform("second_pass", delayed(m, Mux(frame.systematic, once, around), "u"), TO_U)
        m.d.comb += [
            self.codewords.valid.eq(encoded.valid),
            self.codewords.payload.eq(Cat(stage.bank, encoded.payload.word, encoded.payload.bits)),
            stage.done.eq(encoded.valid & (encoded.payload.word == 0)),
        ]
        return m
