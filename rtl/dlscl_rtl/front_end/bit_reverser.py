"""Undoing the bit-reversed order in which some tools send a codeword."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.polar import bit_reversal
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import PerFrame, Ram, delayed
from dlscl_rtl.ports.axi import PortParameters

FRAMES = 2  # one is written while the other is read


class BitReverser(wiring.Component):
    """Gives out each frame with LLR k in the place of k's bits reversed, as `PlainScheme.recover` does.

    The LLRs of a beat that comes in differ in the lowest bits of k, and those of a beat that goes out in the highest.
    So LLR k lies in the RAM whose number is the XOR of both groups of bits, and either beat finds each of its LLRs in
    another RAM. A beat can move in every cycle on both sides. The first is offered `DELAY` cycles after the frame's
    last was taken. A frame of the wrong length leaves with a wrong length too, so that the intake refuses it.

    Ports:
        i: Beats as they were sent.
        o: Beats in the order of the codeword.
    """

    DELAY = 2

    def __init__(self, ports: PortParameters, length: int) -> None:
        self.ports, self.length = ports, length
        super().__init__({"i": In(stream.Signature(ports.llr_beat)), "o": Out(stream.Signature(ports.llr_beat))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        lanes, given, beat = self.ports.llrs_per_beat, self.i.payload, self.o.payload
        beats = self.length // lanes
        skew_bits = exact_log2(min(lanes, beats))
        frames_in, frames_out = Signal(range(2 * FRAMES)), Signal(range(2 * FRAMES))  # bit 0 is the half in use

        # Write.
        row = Signal(range(beats))
        overrun = Signal()
        m.d.comb += self.i.ready.eq(frames_in ^ frames_out != FRAMES)
        taking = named(m, self.i.valid & self.i.ready, "taking")
        with m.If(taking & given.last):
            m.d.sync += [row.eq(0), overrun.eq(0), frames_in.eq(frames_in + 1)]
        with m.Elif(taking):
            m.d.sync += [row.eq(row + 1), overrun.eq(overrun | row.all())]
        notes = PerFrame(m, "notes", len(given.id) + 1, FRAMES)
        notes.write(frames_in[0], Cat(given.id, overrun | ~row.all()), enable=taking)
        skewed = _exchanged(m, list(given.data), row[len(row) - skew_bits :], "skewed")

        # Read. A frame of the wrong length is one beat, or two where one would be right.
        count = Signal(range(max(beats, 2)))
        note = notes.read(frames_out[0])
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        is_last = named(m, count == Mux(note[-1], beats == 1, beats - 1), "is_last")
        with m.If(advance):
            m.d.sync += self.o.valid.eq(frames_in != frames_out)
            with m.If(frames_in != frames_out):
                m.d.sync += [count.eq(Mux(is_last, 0, count + 1)), frames_out.eq(frames_out + is_last)]
        m.d.comb += beat.id.eq(delayed(m, note[:-1], "tag", enable=advance))
        m.d.comb += beat.last.eq(delayed(m, is_last, "last", enable=advance))

        low = count[: len(row)][::-1]  # the bits of k that all LLRs of this beat share
        fetched = []
        for number, value in enumerate(skewed):
            ram = Ram(m, f"ram_{number}", self.ports.lane_bits, FRAMES * beats, in_block_ram=True)
            ram.write(Cat(row, frames_in[0]), value, enable=taking)
            high = (low[:skew_bits] ^ number)[:skew_bits]
            fetched.append(ram.read(Cat(low[skew_bits:], high, frames_out[0]), enable=advance))
        straight = _exchanged(m, fetched, delayed(m, low[:skew_bits], "skew", enable=advance), "straight")

        # In beat 0, lane j takes LLR k = j reversed. The exchange has made every other beat look like that one.
        firsts, top = bit_reversal(self.length)[:lanes].tolist(), self.length >> skew_bits
        is_wrong = delayed(m, note[-1], "is_wrong", enable=advance)  # the RAMs may then hold anything
        m.d.comb += beat.data.eq(Mux(is_wrong, 0, Cat(straight[k % lanes ^ k // top] for k in firsts)))
        return m


def _exchanged(m: Module, values: list[Value], skew: Value, name: str) -> list[Value]:
    """Entry i is `values[i ^ skew]`: each bit of `skew` swaps pairs at its own distance."""
    for level, swaps in enumerate(skew):
        pairs = ((values[i ^ 1 << level], value) for i, value in enumerate(values))
        values = [named(m, Mux(swaps, *pair), f"{name}_{level}_{i}") for i, pair in enumerate(pairs)]
    return values
