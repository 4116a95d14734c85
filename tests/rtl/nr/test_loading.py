"""From a 5G frame's beats to the LLRs of its blocks."""

import numpy as np
import pytest

from dlscl.codes.nr.interleavers import channel_pattern
from dlscl.codes.nr.sizes import Sizes
from dlscl_rtl.nr.deinterleaver import Deinterleaver
from dlscl_rtl.nr.front_end import FrontEnd
from dlscl_rtl.nr.interleavers import TriangleFitter
from dlscl_rtl.nr.loader import Loader
from dlscl_rtl.nr.loading_cycles import passages, reads, window_sizes
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.nr.scatter import Scatter
from dlscl_rtl.nr.windows import WindowWalker
from dlscl_rtl.spec.nr import CONTROL, LOAD_LANES
from tests.rtl.bench import from_llrs, simulate
from tests.rtl.designs import beats_of, framing
from tests.rtl.nr.codes import control_of, scheme_of, sizes_of, triangle_of

LIMIT = 31  # of a channel LLR


def places_of(*code):
    """Where in the circular buffer each LLR of a block belongs, in the order of arrival."""
    sizes = sizes_of(*code)
    coded = sizes["coded_bits"]
    return sizes["begin"] + (channel_pattern(coded) if sizes["interleaved"] else np.arange(coded))


def drive_code(bench, block, code):
    sizes = sizes_of(*code)
    bench.drive(block, sizes=sizes, triangle=triangle_of(sizes["coded_bits"]))


def serve_pages(bench, reader, pages):
    def group(page, number):
        return list(pages[page, number * LOAD_LANES :][:LOAD_LANES])

    bench.serve(reader.llrs, group, reader.page, reader.group, enable=reader.enable)


async def read_page(bench, reader, page, places):
    groups = {}
    for group in np.unique(places // LOAD_LANES):
        bench.drive(reader, enable=1, page=page, group=group)
        await bench.tick()
        groups[group] = bench.get(reader.llrs)
    return [groups[place // LOAD_LANES][place % LOAD_LANES] for place in places]


def loaded(writes):
    return [llr for write in writes for llr in from_llrs(write.llrs)]


def test_triangle_fitter():
    block = TriangleFitter()

    @simulate(block)
    async def _(bench):
        for coded in [*range(21, 30), 1000, 8192]:
            bench.set(block.sizes, {"coded_bits": coded})
            await bench.pulse(block.start)
            await bench.until(lambda: not bench.get(block.busy))
            assert bench.get(block.o) == triangle_of(coded)


@pytest.mark.parametrize("lanes", [8, 16])
def test_window_walker(lanes):
    block = WindowWalker(lanes)
    codes = [("uci", 12, coded) for coded in (21, 22, 27, 28, 29, 36, 51, 106, 120, 121, 137, 8129)]

    @simulate(block)
    async def _(bench):
        for code in [*codes, ("dci", 12, 45), ("dci", 12, 101), ("dci", 12, 128)]:
            drive_code(bench, block, code)
            await bench.tick()
            await bench.pulse(block.start)
            places, counts, window = [], [], None
            while not (window and window.last):
                bench.set(block.o.ready, ready := bench.random.random() < 0.9)
                if window := ready and bench.offered(block.o):
                    rungs = np.arange(window.high, window.low - 1, -1)
                    rows, counts = window.band * lanes + rungs, [*counts, window.count]
                    in_order = (window.origin | lanes - 1) - rungs
                    places += list((window.origin - rows * (rows + 1) // 2) % 8192 if window.interleaved else in_order)
                await bench.tick()
            assert places == list(places_of(*code)), code
            assert counts == window_sizes(Sizes(*code), lanes), code


def test_scatter_stores_an_even_place_with_the_next_column_of_its_row():
    block = Scatter(lanes=8, bits=6)
    # The triangle of side 3 has the places 0 1 2, 3 4 and 5. They arrive as 0 3 5, 1 4 and 2.
    columns = [[10, 13, 15], [11, 14], [12], []]

    @simulate(block)
    async def _(bench):
        heard = []
        for column, llrs in enumerate([*columns, [], [], []]):
            window = {"high": 3, "low": column + 1, "origin": 6 + column, "interleaved": 1}
            bench.offer(block.i, window | {"in_first_column": column == 0} if column < len(columns) else None)
            bench.drive(block, page=1, first=6)
            await bench.tick()
            bench.set(block.llrs, np.roll([*llrs, *[-1] * (8 - len(llrs))], 6))
            heard.append(bench.get(block.heard))
        assert heard == [0, 0, 1, 1, 1, 0, 0]
        assert await read_page(bench, block.reader, 1, np.arange(8)) == [10, 11, 12, 13, 14, 15, 0, 0]


def test_deinterleaver_waits_for_its_page():
    block, code = Deinterleaver(lanes=8, bits=6), ("uci", 12, 51)

    @simulate(block)
    async def _(bench):
        drive_code(bench, block, code)
        for page in (0, 1):
            bench.drive(block.llrs, ended=1, llrs=[page] * 8)
            bench.set(block.in_use, 1 << page)
            await bench.pulse(block.start)
            await bench.tick(40)
            assert not bench.get(block.done)
            bench.set(block.in_use, 2 >> page)
            await bench.until(block.done)
            assert bench.get(block.stored) == {"page": page, "erased": page == 0, "length_error": 0}
            assert await read_page(bench, block.reader, page, np.arange(64)) == [0] * 13 + [page] * 51
            await bench.pulse(block.release)


@pytest.mark.parametrize("shift", [0, 2])
def test_recovery(shift):
    block, rng = Recovery(input_bits=6 + shift, channel_bits=6), np.random.default_rng(0)
    punctured, shortened = [("uci", 12, 51), ("dci", 12, 100)], [("uci", 12, 25), ("dci", 12, 45), ("dci", 99, 203)]
    repeated = [("uci", 12, 35), ("uci", 20, 71), ("uci", 12, 601), *[("uci", 12, 8192)] * (shift > 0)]
    most = (32 << shift) - 1

    @simulate(block)
    async def _(bench):
        pages = rng.integers(-most, most + 1, (2, 8192))
        pages[:, ::256], pages[:, 1::256] = most, -most  # the largest sums
        serve_pages(bench, block.reader, pages)
        writes = bench.receive(block.o, stall=0.3 * (shift > 0))
        for number, code in enumerate([*punctured, *shortened, *repeated]):
            scheme = scheme_of(*code)
            writes.clear()
            bench.drive(block, wanted=1, sizes=sizes_of(*code), page=number % 2)
            cycles = await bench.until(block.release)
            assert shift or cycles == Recovery.LEAD + reads(scheme.sizes) - 1
            await bench.tick()
            bench.drive(block, wanted=0, sizes={})
            await bench.until(lambda: writes[-1].last)
            expected = scheme.recover(pages[None, number % 2, places_of(*code)], LIMIT, shift)[0, 0]
            assert loaded(writes) == list(expected), code
            assert [write.index for write in writes] == list(range(len(writes)))
            counts = [write.counts >> lane & 1 for write in writes for lane in range(LOAD_LANES)]
            assert list(np.flatnonzero(np.logical_not(counts))) == sorted(scheme.shortened), code


def test_loader_keeps_pages_and_entry_until_the_core_has_both_segments():
    block, code = Loader(framing(nr="uci")), ("uci", 360, 1089)
    pages = np.random.default_rng(0).integers(-LIMIT, LIMIT + 1, (2, 8192))

    @simulate(block)
    async def _(bench):
        serve_pages(bench, block.reader, pages)
        writes = bench.receive(block.load)
        await bench.pulse(block.i, {"sizes": sizes_of(*code), "entry": 5, "stored": {"page": 1}})
        await bench.tick(20)
        assert (writes, bench.get(block.in_use)) == ([], 0b11)
        bench.set(block.may_load, 1)
        for second, page in enumerate((1, 0)):
            await bench.until(block.o.valid)
            await bench.tick(20)
            received = np.tile(pages[page, places_of(*code)], 2)
            assert loaded(writes) == list(scheme_of(*code).recover(received[None], LIMIT)[0, 0])
            assert (bench.offered(block.o).second, bench.offered(block.o).leads) == (second, 1 - second)
            assert bench.get(block.in_use) == 1 - second
            writes.clear()
            await bench.pulse(block.o.ready)


def open_front_end(bench, block):
    setup = block.tables.setup
    bench.serve(setup.done, lambda valid, last: valid & last, setup.positions.valid, setup.positions.payload.last)
    bench.set(block.may_load, 1)


def frame_beats(llrs, per_beat, control, tag=0):
    whole = np.pad(llrs, (0, -len(llrs) % per_beat), constant_values=7)
    return beats_of(whole, per_beat, id=tag, user=CONTROL.const(control).as_bits())


@pytest.mark.parametrize("per_beat", [4, 32])
def test_front_end_loads_sound_frames_between_broken_ones(per_beat):
    block, rng = FrontEnd(framing(nr="uci", llrs_per_beat=per_beat, input_bits=7)), np.random.default_rng(0)
    one, two = ("uci", 12, 70), ("uci", 360, 1091)  # the second's segments are LLRs 0 to 544 and 545 to 1089

    def noise(count):
        return rng.integers(-128, 128, count)

    def heard_at(count, *positions):
        return np.isin(np.arange(count), positions).astype(int)

    cases = [
        (("dci", 0, 400), noise(400), "control_error"),
        (("dci", 12, 101), noise(101), ""),
        (("sci2", 12, 101), noise(101), ""),
        (one, noise(2), "length_error"),
        (one, noise(70), ""),
        (one, noise(400), "length_error"),
        (one, heard_at(70, 69), ""),
        (one, heard_at(70), "erased"),
    ]
    if per_beat > 8:
        cases += [
            (two, noise(1091), ""),
            (two, noise(1000), "length_error"),
            (two, heard_at(1091, 544, 545), ""),
            (two, heard_at(1091, 0, 544, 1090), "erased"),
            (two, heard_at(1091, 545, 1089), "erased"),
        ]

    @simulate(block)
    async def _(bench):
        open_front_end(bench, block)
        beats = [frame_beats(llrs, per_beat, control_of(*code), tag) for tag, (code, llrs, _) in enumerate(cases)]
        bench.send(block.i, [beat for frame in beats for beat in frame], pause=0.1)
        writes, blocks = bench.receive(block.load), bench.receive(block.o, stall=0.9)
        await bench.until(lambda: sum(not each.leads for each in blocks) == len(cases), limit=5000)
        expected_llrs, expected_blocks = [], []
        for tag, (code, llrs, flag) in enumerate(cases):
            segments = [[]] if "error" in flag else scheme_of(*code).recover(llrs.clip(-63, 63)[None], LIMIT, 1)[0]
            expected_llrs += [llr for segment in segments for llr in segment]
            expected_blocks += [(tag, flag)] * len(segments)
        flags = ("control_error", "length_error", "erased")
        assert [(each.tag, next((name for name in flags if each[name]), "")) for each in blocks] == expected_blocks
        assert loaded(writes) == expected_llrs


@pytest.mark.parametrize(
    ("per_beat", "code"),
    [(2, ("uci", 12, 150)), (8, ("dci", 39, 216)), (8, ("uci", 12, 280)), (32, ("uci", 360, 1089))],
)
def test_front_end_takes_the_cycles_of_its_model(per_beat, code):
    block = FrontEnd(framing(nr="uci", llrs_per_beat=per_beat))
    frame, sizes = frame_beats(np.ones(code[2], int), per_beat, control_of(*code)), Sizes(*code)

    @simulate(block)
    async def _(bench):
        open_front_end(bench, block)
        blocks = bench.receive(block.o)
        bench.send(block.i, frame)  # sets the code up
        await bench.until(lambda: len(blocks) == sizes.segments)
        taken = bench.send(block.i, 3 * frame)
        start = bench.cycle
        await bench.until(lambda: len(blocks) == 4 * sizes.segments)
        expected = passages(sizes, llrs_per_beat=per_beat, planning=1 + Planner.HIT_DELAY, guard=False, frames=3)
        assert taken.cycles[len(frame) - 1 :: len(frame)] == [start + each.last_beat for each in expected]
        assert blocks.cycles[sizes.segments :] == [start + cycle for each in expected for cycle in each.offered]
