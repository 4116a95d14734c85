"""From a 5G frame's beats to the LLRs of its blocks."""

import numpy as np
import pytest

from dlscl.codes.nr.interleavers import channel_pattern
from dlscl_rtl.nr.front_end import FrontEnd
from dlscl_rtl.nr.interleavers import TriangleFitter, TriangleWalker
from dlscl_rtl.nr.receiver import READ_LANES, Receiver
from dlscl_rtl.nr.recovery import Recovery
from dlscl_rtl.spec.nr import CONTROL
from tests.rtl.bench import from_llrs, only, simulate
from tests.rtl.designs import beats_of, core, output
from tests.rtl.nr.codes import key_of, scheme_of, sizes_of, triangle_of

LIMIT = 31  # of a channel LLR


def loaded(writes):
    """The block that these writes leave, and the positions that count for the guard."""
    llrs, counted = np.full(writes[-1].length, 99), []
    for write in writes:
        for lane, llr in enumerate(from_llrs(write.llrs)):
            position = write.index * READ_LANES + lane
            llrs[position] = llr if write.lanes >> lane & 1 else llrs[position]
            counted += [(position, llr)] * (write.counts >> lane & 1)
    return list(llrs), sorted(counted)


def test_triangle_fitter():
    block = TriangleFitter()

    @simulate(block)
    async def _(bench):
        for coded in [*range(21, 30), 1000, 8192]:
            bench.set(block.sizes, {"uplink": 1, "coded_bits": coded})
            await bench.pulse(block.start)
            await bench.until(lambda: not bench.get(block.busy))
            assert bench.get(block.o) == triangle_of(coded)
        bench.set(block.sizes, {"coded_bits": 100})
        await bench.pulse(block.start)
        assert not bench.get(block.busy)


@pytest.mark.parametrize("late", [0, 1])
def test_triangle_walker(late):
    block = TriangleWalker()

    @simulate(block)
    async def _(bench):
        for coded in (21, 22, 26, 27, 28, 100):
            bench.drive(block, triangle=triangle_of(coded), late=late)
            await bench.pulse(block.start)
            steps, places = [0, 0], []
            while len(places) < coded + late:
                steps.append(bench.random.random() < 0.8)
                bench.set(block.step, steps[-1])
                await bench.tick()
                places += bench.get(block.o) * steps[-3]
            assert places[late:][:coded] == list(channel_pattern(coded).argsort()), coded


def test_receiver():
    block, rng = Receiver(output(nr="uci", llrs_per_beat=32).ports, 6), np.random.default_rng(0)

    def heard_at(*positions):
        return np.isin(np.arange(1120), positions).astype(int)

    one, two = ("uci", 20, 70), ("uci", 360, 1091)  # the second's segments are LLRs 0 to 544 and 545 to 1089
    cases = [
        (one, rng.integers(-128, 128, 96), ""),
        (one, rng.integers(1, 9, 64), "length_error"),
        (one, rng.integers(1, 9, 128), "length_error"),
        (one, heard_at(69)[:96], ""),
        (one, heard_at(70)[:96], "erased"),
        (two, heard_at(544, 545), ""),
        (two, heard_at(0, 544, 1090), "erased"),
        (two, heard_at(545, 1089), "erased"),
    ]

    @simulate(block)
    async def _(bench):
        for tag, (code, llrs, flags) in enumerate(cases):
            beats = beats_of(llrs, 32)
            beats[0] |= {"id": tag, "user": CONTROL.const(key_of(*code)).as_bits()}
            taken = bench.send(block.i, beats, pause=0.2)
            await bench.until(block.complete)
            assert bench.cycle == taken.cycles[-1] + Receiver.DELAY
            assert [name for name in ("erased", "length_error") if bench.get(getattr(block, name))] == flags.split()
            assert (bench.get(block.tag), bench.get(block.control).coded, bench.get(block.i.ready)) == (tag, code[2], 0)
            for addresses in rng.integers(64, size=(6, 2)):
                bench.set(block.raw.addresses, addresses)
                await bench.tick()
                assert bench.get(block.raw.llrs) == list(llrs[addresses].clip(-LIMIT, LIMIT))
            await bench.pulse(block.release)
            assert not bench.get(block.busy)


def test_recovery():
    block, rng = Recovery(core(nr="uci")), np.random.default_rng(0)
    punctured, shortened = [("uci", 12, 51), ("dci", 12, 100)], [("uci", 12, 25), ("dci", 12, 45)]
    repeated, segmented = [("uci", 12, 35), ("uci", 20, 71)], ("uci", 360, 1089)

    @simulate(block)
    async def _(bench):
        received, writes = np.zeros(1 << 14, int), bench.receive(block.o)
        bench.serve(block.raw.llrs, received.__getitem__, block.raw.addresses)
        for code in [*punctured, *shortened, *repeated, segmented]:
            scheme, sizes = scheme_of(*code), sizes_of(*code)
            received[:] = rng.integers(-LIMIT, LIMIT + 1, len(received))
            writes.clear()
            bench.drive(block, sizes=sizes, triangle=triangle_of(sizes["coded_bits"]), second_segment=code is segmented)
            await bench.pulse(block.start)
            cycles = await bench.until(lambda: writes and writes[-1].last)
            pairs = (max(sizes["length"], sizes["coded_bits"]) + 1) // 2
            assert cycles == pairs * (2 if sizes["length"] == 32 else 1) + Recovery.DELAY
            expected = scheme.recover(received[None], LIMIT)[0, -1]
            counted = [(at, llr) for at, llr in enumerate(expected) if at not in scheme.shortened]
            assert loaded(writes) == (list(expected), counted), code


def test_front_end_refuses_two_frames_and_loads_the_third():
    block, scheme = FrontEnd(output(nr="uci", retries=3, llrs_per_beat=8)), scheme_of("dci", 5, 40, 0x4601)
    llrs, control = (
        np.random.default_rng(0).integers(-LIMIT, LIMIT + 1, 40),
        key_of("dci", 5, 40) | {"rnti": 0x4601, "retries": 9},
    )
    frames = [(llrs, control | {"payload": 0}), (llrs[:32], control), (llrs, control)]

    @simulate(block)
    async def _(bench):
        setup = block.setup
        bench.serve(setup.done, lambda valid, last: valid & last, setup.positions.valid, setup.positions.payload.last)
        bench.set(block.may_load, 1)
        bench.send(
            block.i,
            [
                beat
                for tag, (own, user) in enumerate(frames)
                for beat in beats_of(own, 8, id=tag, user=CONTROL.const(user).as_bits())
            ],
        )
        writes, blocks = bench.receive(block.load), bench.receive(block.o, stall=0.5)
        await bench.until(lambda: len(blocks) == 3)
        assert [(each.tag, each.control_error, each.length_error) for each in blocks] == [
            (0, 1, 0),
            (1, 0, 1),
            (2, 0, 0),
        ]
        assert sum(write.last for write in writes) == 1
        assert loaded(writes)[0] == list(scheme.recover(llrs[None], LIMIT)[0, 0])
        span = {"first": 0, "last": 4, "is_padded": 1, "padding_first": 5, "padding_last": 11}
        assert (blocks[-1].limit, only(blocks[-1].span, *span)) == (3, span)
        assert bench.get(block.code).target == scheme.code.check_target
