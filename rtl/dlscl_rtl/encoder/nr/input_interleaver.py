"""The input interleaver of TS 38.212 clause 5.3.1.1."""

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl.codes.nr.tables import INPUT_INTERLEAVER
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.nr.jobs import BITS_READ, MESSAGE_ADDRESS_BITS, job
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.stage import StageControl
from dlscl_rtl.logic.storage import delay_line, delayed, rom

# For each output of the longest message, how far from the end its bit was. Seven more steps fill the last byte up.
DISTANCES = [*(len(INPUT_INTERLEAVER) - 1 - INPUT_INTERLEAVER).tolist(), *[0] * (BYTE - 1)]


class InputInterleaver(wiring.Component):
    """Puts a message into the order of its bits in u, from bit 0 of a bank on.

    On the downlink it goes through the standard's table, an entry a cycle, and skips those that reach back further than
    the message does. The uplink has no such interleaver, and is copied a byte a cycle.

    Ports:
        i: Blocks.
        source: Reads their messages.
        o: The same blocks.
        messages: Reads their interleaved messages.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        jobs = stream.Signature(job(ports))
        super().__init__({"i": In(jobs), "source": Out(BITS_READ), "o": Out(jobs), "messages": In(BITS_READ)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        stage = StageControl(m, self)
        block = stage.job
        ram = m.submodules.ram = BitRam(MESSAGE_ADDRESS_BITS)
        connect(m, flipped(self.messages), ram.reader)

        step, running = Signal(range(len(DISTANCES)), name="step"), Signal(name="running")
        highest = delayed(m, block.information_bits - 1, "highest")
        last_step = delayed(m, Mux(block.uplink, highest[3:], len(DISTANCES) - 1)[: len(step)], "last_step")
        ending = running & (step == last_step)
        begins = delayed(m, stage.start, "begins", reset=True)
        m.d.sync += [step.eq(Mux(running, step + 1, 0)), running.eq(begins | running & ~ending)]

        distance = delayed(m, rom(m, "distances", BYTE, DISTANCES, step), "distance")
        end = delayed(m, (block.first_bit + highest)[:MESSAGE_ADDRESS_BITS], "end")
        byte_end = Cat(~Cat(0, 0, 0), delay_line(m, step, "step", 2)[-1]) + block.first_bit
        m.d.sync += self.source.last.eq(Mux(block.uplink, byte_end, end - distance))
        m.d.comb += self.source.bank.eq(block.bank)
        in_message = delay_line(m, running, "running", 2, reset=True)[-1] & (block.uplink | (distance <= highest))
        arrives = delay_line(m, in_message, "arrives", 1 + BitRam.DELAY, reset=True)[-1]

        written, count = ram.i.payload, Signal(range(BYTE), name="count")
        m.d.sync += ram.i.valid.eq(arrives & (block.uplink | count.all()))
        m.d.sync += written.number.eq(written.number + ram.i.valid)
        with m.If(arrives):
            m.d.sync += written.bits.eq(
                Mux(block.uplink, self.source.bits, Cat(written.bits[1:], self.source.bits[-1]))
            )
            m.d.sync += count.eq(count + 1)
        with m.If(stage.start):
            m.d.sync += [written.number.eq(0), count.eq(0)]
        m.d.comb += written.bank.eq(stage.bank)
        m.d.comb += stage.done.eq(delay_line(m, ending, "ending", 4 + BitRam.DELAY, reset=True)[-1])
        return m
