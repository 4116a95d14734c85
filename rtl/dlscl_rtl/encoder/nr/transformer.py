"""From u to the circular buffer."""

from amaranth import Array, Cat, Const, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.tables import SUBBLOCK_INTERLEAVER
from dlscl_rtl.encoder.nr.jobs import WORD, WORDS, job
from dlscl_rtl.encoder.nr.placer import WORD_READ
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.encoder.stage import StageControl
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder

WORD_WRITE = data.StructLayout({"bank": 1, "number": range(WORDS), "bits": WORD})


class Transformer(wiring.Component):
    """Encodes u a word a cycle. Each word is a sub-block, and goes to the place that clause 5.4.1.1 gives it.

    Ports:
        i: Blocks.
        source: Reads their u.
        o: The same blocks.
        buffer: The words of their circular buffers.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        jobs = stream.Signature(job(ports))
        super().__init__({"i": In(jobs), "source": Out(WORD_READ), "o": Out(jobs), "buffer": Out(pulses(WORD_WRITE))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stage = StageControl(m, self)
        encoder = m.submodules.encoder = StreamingEncoder(words=WORDS, lanes=WORD)
        count, running = Signal(range(WORDS), name="count"), Signal(name="running")
        m.d.sync += [count.eq(count + running), running.eq(stage.start | running & ~count.all())]
        m.d.comb += [
            self.source.bank.eq(stage.job.bank),
            self.source.number.eq(~count),
            encoder.i.valid.eq(delay_line(m, running, "running", 2, reset=True)[-1]),
            encoder.i.payload.word.eq(delay_line(m, self.source.number, "number", 2)[-1]),
            encoder.i.payload.last_word.eq(WORDS - 1),
            encoder.i.payload.bits.eq(delayed(m, self.source.bits, "bits")),
        ]
        encoded, written = encoder.o.payload, self.buffer.payload
        places = Array(Const(int(place), range(WORDS)) for place in SUBBLOCK_INTERLEAVER.argsort())
        m.d.sync += [
            self.buffer.valid.eq(encoder.o.valid),
            written.eq(Cat(stage.bank, places[encoded.word], encoded.bits)),
        ]
        m.d.comb += stage.done.eq(encoder.o.valid & (encoded.word == 0))
        return m
