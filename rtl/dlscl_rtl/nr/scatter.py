"""The RAM in which a block's LLRs lie in the order of the circular buffer."""

from amaranth import Array, Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl.codes.nr.sizes import MAX_BLOCK_CODED
from dlscl_rtl.logic.gates import below, named, pick, rotate
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame, delay_line, delayed, synchronous_ram
from dlscl_rtl.nr.windows import PLACE_BITS, triangular, window_layout
from dlscl_rtl.spec.nr import LOAD_LANES

PAGES = 2  # one is read while the other is written
BANDS = 16  # the most that a column crosses: a triangle with more has no LLR in its lowest band


def page_reader(bits: int) -> wiring.Signature:
    """Reads a group of neighbours in the circular buffer, one enabled cycle later. Seen from the reader."""
    return wiring.Signature(
        {
            "enable": Out(1),
            "page": Out(range(PAGES)),
            "group": Out(range(MAX_BLOCK_CODED // LOAD_LANES)),
            "llrs": In(data.ArrayLayout(signed(bits), LOAD_LANES)),
        }
    )


class Scatter(wiring.Component):
    """Stores a window of LLRs in each cycle, each at its place k in the circular buffer of a page.

    Lane k modulo `lanes` stores place k, and `dlscl_rtl.nr.windows` shows that a window needs each lane only once.
    A RAM for each lane would be half empty, so an even lane and the next share one, and with it their address.
    In a triangle, the LLR at an even k therefore waits for one column. Then its row brings the LLR at k + 1, and both
    are written together. If the row has ended, it is written alone at that time.

    Ports:
        i: Windows. Each can be read `DELAY` cycles later.
        page: Where the window goes.
        first: The lane of `llrs` that has the window's first LLR. The others follow it, round the lanes.
        llrs: The LLRs, in the cycle after their window.
        heard: `DELAY` - 1 cycles after a window: one of its LLRs is not zero.
        reader: Reads a page.
    """

    DELAY = 4

    def __init__(self, *, lanes: int, bits: int) -> None:
        self.lanes, self.bits = lanes, bits
        super().__init__(
            {
                "i": In(pulses(window_layout(lanes))),
                "page": In(range(PAGES)),
                "first": In(range(lanes)),
                "llrs": In(data.ArrayLayout(signed(bits), lanes)),
                "heard": Out(1),
                "reader": In(page_reader(bits)),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        rung_bits = exact_log2(self.lanes)
        # Index t of these lists is the value t cycles down the pipeline.
        valid = delay_line(m, self.i.valid, "valid", 3, reset=True)
        windows = delay_line(m, self.i.payload, "window", 3)
        page = delay_line(m, self.page, "page", 3)[3]
        # Modulo `lanes`, tri(l) is tri(j) in an even band, and half a turn from that in an odd one. So the place of
        # rung j falls into lane `turn` - tri(j).
        turn = named(m, windows[0].origin[:rung_bits] ^ windows[0].band[0].shift_left(rung_bits - 1), "turn")
        offers = self._route(m, windows, delay_line(m, Mux(windows[0].interleaved, turn, 0), "turn", 2)[2])
        m.d.comb += self.heard.eq(valid[3] & Cat(each.present & each.llr.any() for each in offers).any())

        evens = self._wait_a_column(m, valid[3], windows[3], offers[::2])
        group, stored = self.reader.group, []
        within_row = exact_log2(self.lanes // LOAD_LANES)
        for number, (even, odd) in enumerate(zip(evens, offers[1::2], strict=True)):
            rungs = Array(Const(self._rung_in(2 * number + 1 - each), rung_bits) for each in range(self.lanes))
            rung = delayed(m, Mux(windows[0].interleaved, rungs[turn], 0), f"odd_rung_{number}")
            behind = delayed(m, triangular(Cat(rung, windows[1].band)), f"behind_{number}")
            place = delayed(m, (windows[2].origin - behind)[:PLACE_BITS], f"place_{number}")
            ram = synchronous_ram(data.ArrayLayout(self.bits, 2), PAGES * MAX_BLOCK_CODED // self.lanes)
            m.submodules[f"pair_{number}"] = ram
            write, read = ram.write_port(granularity=1), ram.read_port()
            m.d.comb += [
                write.en.eq(Mux(valid[3], Cat(even.present, odd.present), 0)),
                write.addr.eq(Cat(place[rung_bits:], page)),
                write.data.eq(Cat(even.llr, odd.llr)),
                read.en.eq(self.reader.enable),
                read.addr.eq(Cat(group[within_row:], self.reader.page)),
            ]
            stored += list(read.data)
        part = delayed(m, group[:within_row], "part", enable=self.reader.enable)
        groups = [Cat(stored[at : at + LOAD_LANES]) for at in range(0, self.lanes, LOAD_LANES)]
        m.d.comb += self.reader.llrs.eq(pick(m, part, groups, "group"))
        return m

    def _route(self, m: Module, windows: list[data.View], turn: Value) -> list[data.View]:
        """What each lane is offered, three cycles after the window. LLRs go to their rungs, then to their lanes."""
        lanes, offer = self.lanes, data.StructLayout({"llr": self.bits, "present": 1})
        # The LLR on rung j arrived `high` - j places after the window's first.
        at_rung_0 = delayed(m, (self.first + windows[0].high)[: len(turn)], "at_rung_0")
        llrs = rotate(m, [self.llrs[-lane % lanes] for lane in range(lanes)], at_rung_0, "by_rung")
        present = Cat(1, below(windows[1].high, lanes - 1)) & ~below(windows[1].low, lanes)
        rungs = [delayed(m, Cat(llr, present[rung]), f"rung_{rung}") for rung, llr in enumerate(llrs)]
        unturned = [
            named(m, Mux(windows[2].interleaved, rungs[self._rung_in(lane)], rungs[~lane]), f"unturned_{lane}")
            for lane in range(lanes)
        ]
        turned = rotate(m, unturned, turn, "by_lane")
        return [offer(delayed(m, each, f"offer_{lane}")) for lane, each in enumerate(turned)]

    def _rung_in(self, lane: int) -> int:
        """The rung of a triangle whose place falls into `lane` if `turn` is 0."""
        return next(rung for rung in range(self.lanes) if (lane + rung * (rung + 1) // 2) % self.lanes == 0)

    def _wait_a_column(self, m: Module, valid: Value, window: data.View, offers: list[data.View]) -> list[data.View]:
        """In a triangle, what the even lanes were offered in the same band of the column before. Otherwise `offers`."""
        shape = data.ArrayLayout(offers[0].shape(), len(offers))
        waiting = PerFrame(m, "waiting", shape, BANDS)
        waiting.write(window.band, Cat(offers), enable=valid)
        evens = Signal(shape)
        m.d.comb += evens.eq(Mux(window.interleaved, waiting.read(window.band), Cat(offers)))
        with m.If(window.interleaved & window.in_first_column):
            m.d.comb += [even.present.eq(0) for even in evens]
        return list(evens)
