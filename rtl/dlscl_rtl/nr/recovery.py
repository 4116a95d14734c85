"""Rate recovery and de-interleaving."""

from amaranth import Cat, Const, Module, Mux, Signal, signed
from amaranth.lib import data, memory, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.sizes import MAX_BLOCK_CODED
from dlscl.codes.nr.tables import SUBBLOCK_INTERLEAVER
from dlscl_rtl.logic.gates import named, to_sign_magnitude
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delay_line, delayed
from dlscl_rtl.nr.interleavers import TriangleWalker, permute_subblocks
from dlscl_rtl.nr.receiver import READ_LANES, raw_signature
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import DCI, MIN_STAGES, SIZES, STAGES, TRIANGLE
from dlscl_rtl.spec.parameters import CoreParameters


class Recovery(wiring.Component):
    """Undoes rate matching and both interleavers for one segment, as `RateMatching.recover` does.

    It goes round the circular buffer, two positions a cycle. Each lap adds to exact sums and writes them out
    saturated, so the last lap leaves the result. With N = 32, whose neighbours part in the sub-block interleaver, a
    pair takes two cycles. The last write comes `DELAY` cycles after the last pair.

    Ports:
        start: Begins a segment.
        sizes, triangle: The code's, steady until the last write.
        second_segment: Which one, as steady.
        raw: Reads the received LLRs.
        o: The block's LLRs, for the core.
    """

    DELAY = 8

    def __init__(self, parameters: CoreParameters) -> None:
        self.parameters = parameters
        super().__init__(
            {
                "start": In(1),
                "sizes": In(SIZES),
                "triangle": In(TRIANGLE),
                "second_segment": In(1),
                "raw": Out(raw_signature(parameters.channel_bits)),
                "o": Out(pulses(layouts.channel_write(parameters, READ_LANES))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes, bits = self.sizes, self.parameters.channel_bits
        slow = sizes.length[MIN_STAGES]
        running = Signal()
        pair = Signal(range(MAX_BLOCK_CODED // 2))
        repeat = Signal()
        last_pair = delayed(m, (Mux(sizes.shortened, sizes.length, sizes.end) - 1)[1 : 1 + len(pair)], "last_pair")
        moves = named(m, ~slow | repeat, "moves")
        ending = moves & (pair == last_pair)
        with m.If(self.start):
            m.d.sync += [running.eq(1), pair.eq(0), repeat.eq(0)]
        with m.Elif(running):
            m.d.sync += [running.eq(~ending), pair.eq(pair + moves), repeat.eq(~moves)]

        # Index t of these lists is the state t cycles down the pipeline.
        flags, pairs = [Cat(running, repeat, running & ending)], [pair]
        for age in range(1, self.DELAY):
            flags.append(delayed(m, flags[-1], f"flags_{age}", reset=True))
            pairs.append(delayed(m, pairs[-1], f"pair_{age}"))

        walker = m.submodules.triangle = TriangleWalker()
        m.d.comb += [
            walker.start.eq(self.start),
            walker.late.eq(sizes.begin[0]),
            walker.triangle.eq(self.triangle),
            walker.step.eq(running & ~repeat & (pair >= sizes.begin[1:])),
        ]
        base = delayed(m, Mux(self.second_segment, sizes.coded_bits, 0), "base")
        total_bits = bits + (MAX_BLOCK_CODED >> MIN_STAGES).bit_length() - 1
        sums = m.submodules.sums = memory.Memory(
            shape=data.ArrayLayout(signed(total_bits), READ_LANES), depth=1 << STAGES - 1, init=[]
        )
        save, recall = sums.write_port(), sums.read_port()
        lap_mask = delayed(m, (sizes.length - 1)[1:STAGES], "lap_mask")
        first_lap = delayed(m, pairs[5] <= lap_mask, "first_lap")
        m.d.comb += [recall.addr.eq(pairs[5] & lap_mask), save.addr.eq(pairs[7] & lap_mask), save.en.eq(flags[7][0])]

        saturated, received = [], []
        for lane in range(READ_LANES):
            in_order = delayed(m, Cat(Const(lane, 1), pairs[2]) - sizes.begin, f"in_order_{lane}")
            m.d.sync += self.raw.addresses[lane].eq(base + Mux(sizes.uplink, walker.o[lane], in_order))
            position = Cat(Const(lane, 1), pairs[4])
            sent = delayed(m, (position >= sizes.begin) & (position < sizes.end), f"sent_{lane}")
            received.append(delay_line(m, sent | ~sizes.shortened, f"received_{lane}", 2)[-1])
            unsent = Mux(sizes.shortened, (1 << bits - 1) - 1, 0)
            llr = delayed(m, Mux(sent, self.raw.llrs[lane], unsent)[:bits].as_signed(), f"llr_{lane}")
            total = delayed(m, (Mux(first_lap, 0, recall.data[lane]) + llr)[:total_bits], f"total_{lane}")
            m.d.comb += save.data[lane].eq(total)
            saturated.append(named(m, to_sign_magnitude(m, total, bits, f"total_{lane}"), f"saturated_{lane}"))

        valid, second, ended = flags[7]
        place = named(
            m, permute_subblocks(m, Cat(second, pairs[7]), sizes.length, SUBBLOCK_INTERLEAVER, "place"), "place"
        )
        alone = Mux(second, saturated[1], saturated[0])
        written = self.o.payload
        lanes = named(m, Mux(slow, Cat(~place[0], place[0]), 0b11), "lanes")
        in_last_lap = delayed(m, pairs[6] + lap_mask >= last_pair, "in_last_lap")
        counts = Mux(slow, Mux(second, received[1], received[0]).replicate(READ_LANES), Cat(received))
        m.d.sync += [
            self.o.valid.eq(valid),
            written.index.eq(place[1:]),
            written.lanes.eq(lanes),
            written.llrs.eq(Mux(slow, Cat(alone, alone), Cat(saturated))),
            written.counts.eq(Mux(in_last_lap, lanes & counts, 0)),
            written.last.eq(ended),
            written.has_rnti.eq(sizes.key.channel == DCI),
            written.length.eq(sizes.length),
            written.information_bits.eq(sizes.information_bits),
        ]
        return m
