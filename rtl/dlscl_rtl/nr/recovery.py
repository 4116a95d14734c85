"""Rate recovery: from a page of the circular buffer to a block's LLRs."""

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.sizes import MAX_BLOCK_CODED
from dlscl.codes.nr.tables import SUBBLOCK_INTERLEAVER
from dlscl_rtl.front_end.rounding import rounded_magnitude
from dlscl_rtl.logic.gates import Wires, below, named, one_hot_select, saturate
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.interleavers import permute_subblocks
from dlscl_rtl.nr.scatter import PAGES, page_reader
from dlscl_rtl.nr.windows import PLACE_BITS
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.nr import LOAD_LANES, MIN_STAGES, SIZES, STAGES

LANE_BITS = exact_log2(LOAD_LANES)
# N is below 256 only where E is about as small, so a position is sent at most this often.
MOST_LAPS = MAX_BLOCK_CODED // 256

# A step sums one group of the circular buffer. It yields all of the group, or a sub-block if that is narrower.
STEP = data.StructLayout(
    {
        "position": STAGES,  # in the codeword
        "offset": LANE_BITS,  # where in the group the sub-block lies
        "narrow": LANE_BITS,  # bit n: a sub-block has only 2^n LLRs
        "last": 1,
    }
)


def recovered(channel_bits: int) -> data.StructLayout:
    """Some fields of a `channel_write`."""
    return data.StructLayout(
        {
            "index": STAGES - LANE_BITS,
            "llrs": data.ArrayLayout(layouts.llr(channel_bits), LOAD_LANES),
            "counts": LOAD_LANES,
            "last": 1,
        }
    )


class Recovery(wiring.Component):
    """Undoes rate matching and the sub-block interleaver for one segment, as `RateMatching.recover` does.

    It goes through the codeword in order. For each group of positions it reads all laps of the circular buffer, one
    in a cycle, so the exact sums need only registers. With N below 256, a sub-block is narrower than a group. It then
    takes a step for each of the 32 sub-blocks, and gathers what they yield into groups.

    Ports:
        wanted: A segment is to be recovered. The first read comes `LEAD` cycles later.
        sizes, page: Its code's sizes and its page, steady until `release`.
        release: Its last read. From the next cycle on, `wanted` speaks of the next segment.
        reader: Reads the page.
        o: The block's LLRs in order, `DELAY` cycles after their last read. Everything stops while they are held up.
    """

    LEAD, DELAY = 3, 5

    def __init__(self, *, input_bits: int, channel_bits: int) -> None:
        self.input_bits, self.channel_bits = input_bits, channel_bits
        super().__init__(
            {
                "wanted": In(1),
                "sizes": In(SIZES),
                "page": In(range(PAGES)),
                "release": Out(1),
                "reader": Out(page_reader(input_bits)),
                "o": Out(stream.Signature(recovered(channel_bits))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self.sizes
        moves = named(m, ~self.o.valid | self.o.ready, "moves")

        def later(value: Wires, name: str, *, reset: bool = False) -> Wires:
            return delayed(m, value, name, enable=moves, reset=reset)

        valid, step, place, first_lap, last_lap = self._address(m, moves)
        group = place[LANE_BITS:]
        m.d.comb += [self.reader.enable.eq(moves), self.reader.page.eq(self.page), self.reader.group.eq(group)]
        m.d.comb += self.release.eq(moves & valid & last_lap & step.last)

        def lanes_before(bound: Value) -> Value:
            partly = Mux(group == bound[LANE_BITS:], below(bound[:LANE_BITS], LOAD_LANES), 0)
            return partly | (group < bound[LANE_BITS:]).replicate(LOAD_LANES)

        before_end = named(m, lanes_before(sizes.end), "before_end")
        sent = later(before_end & ~lanes_before(sizes.begin), "sent")
        shortened = Mux(sizes.shortened, ~before_end, 0)
        summed = valid & last_lap
        for age in range(1, self.DELAY):
            summed, step = later(summed, f"summed_{age}", reset=True), later(step, f"step_{age}")
            shortened = later(shortened, f"shortened_{age}")
        first_lap = later(later(first_lap, "first_lap_1"), "first_lap_2")

        results = []
        for lane in range(LOAD_LANES):
            llr = later(Mux(sent[lane], self.reader.llrs[lane], 0)[: self.input_bits].as_signed(), f"llr_{lane}")
            total = Signal(signed(self.input_bits + exact_log2(MOST_LAPS)), name=f"total_{lane}", reset_less=True)
            with m.If(moves):
                m.d.sync += total.eq(Mux(first_lap, 0, total) + llr)
            rounded = rounded_magnitude(total, input_bits=self.input_bits, channel_bits=self.channel_bits)
            magnitude, sign = later(rounded, f"magnitude_{lane}"), later(total[-1], f"sign_{lane}")
            limited = saturate(magnitude, self.channel_bits - 1, force=shortened[lane])
            results.append(named(m, Cat(limited, sign, ~shortened[lane]), f"result_{lane}"))
        with m.If(moves):
            self._gather(m, summed, step, results)
        return m

    def _address(self, m: Module, moves: Value) -> tuple[Value, data.View, Value, Value, Value]:
        """Walks the steps and their laps. Returns for each read: valid, its step, its place, first lap, last lap."""
        sizes = self.sizes
        narrow = sizes.length[MIN_STAGES : MIN_STAGES + LANE_BITS]
        stride = delayed(m, Cat(narrow, ~narrow.any()), "stride")
        last_position = delayed(m, (sizes.length - 1)[:STAGES], "last_position")
        # A place below this is sent once more, a lap later.
        repeated = delayed(m, Mux(sizes.end > sizes.length, sizes.end - sizes.length, 0)[:PLACE_BITS], "repeated")

        # Three stages: the position in the codeword, its place in the first lap, and its place in each lap.
        begun, counting, placed, valid, first_lap = (
            Signal(name=name) for name in ("begun", "counting", "placed", "valid", "first_lap")
        )
        position, first_place, place = Signal(STAGES), Signal(STAGES), Signal(PLACE_BITS)
        next_step, step = Signal(STEP), Signal(STEP)
        last_lap = named(m, ~valid | (place >= repeated), "last_lap")
        is_last = named(m, (position | (stride - 1)[:LANE_BITS]) == last_position, "is_last")
        inverse = SUBBLOCK_INTERLEAVER.argsort()
        permuted = permute_subblocks(m, position, sizes.length, inverse, "first_place")
        with m.If(moves & last_lap):
            m.d.sync += [counting.eq(counting & ~is_last), position.eq(position + stride)]
            m.d.sync += [placed.eq(counting), first_place.eq(permuted)]
            m.d.sync += [next_step.position.eq(position), next_step.narrow.eq(narrow), next_step.last.eq(is_last)]
            m.d.sync += [valid.eq(placed), place.eq(first_place), first_lap.eq(1)]
            m.d.sync += [step.eq(next_step), step.offset.eq(first_place)]
        with m.Elif(moves):
            m.d.sync += [place.eq(place + sizes.length), first_lap.eq(0)]
        with m.If(~begun):
            m.d.sync += [begun.eq(self.wanted), counting.eq(self.wanted), position.eq(0)]
        with m.If(self.release):
            m.d.sync += begun.eq(0)
        return valid, step, place, first_lap, last_lap

    def _gather(self, m: Module, summed: Value, step: data.View, results: list[Value]) -> None:
        """Moves each step's results to their lanes of `o`, which is valid once its last lane is filled."""
        # `runs[n]` is the 2^n results at the step's offset.
        runs = [results]
        for n in reversed(range(LANE_BITS)):
            halves = zip(runs[0][: 1 << n], runs[0][1 << n :], strict=True)
            runs.insert(0, [Mux(step.offset[n], upper, lower) for lower, upper in halves])
        widths = Cat(step.narrow, ~step.narrow.any())
        written = self.o.payload
        for lane in range(LOAD_LANES):
            result = one_hot_select((widths[n], run[lane % len(run)]) for n, run in enumerate(runs))
            # A step also fills the lanes above its own, which later steps put right.
            is_filled = summed & (step.position[:LANE_BITS] <= lane)
            with m.If(is_filled):
                m.d.sync += Cat(written.llrs[lane], written.counts[lane]).eq(result)
        ends_group = Cat(widths[n] & step.position[n:LANE_BITS].all() for n in range(len(widths))).any()
        m.d.sync += self.o.valid.eq(summed & ends_group)
        m.d.sync += [written.index.eq(step.position[LANE_BITS:]), written.last.eq(step.last)]
