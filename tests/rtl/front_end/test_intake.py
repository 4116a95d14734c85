"""From a fixed code's beats to its blocks."""

import numpy as np
import pytest

from dlscl.codes.polar import bit_reversal
from dlscl_rtl.front_end.bit_reverser import BitReverser
from dlscl_rtl.front_end.intake import Intake
from dlscl_rtl.ports.axi import PortParameters
from tests.rtl.bench import from_llrs, only, simulate
from tests.rtl.designs import beats_of, framing


@pytest.mark.parametrize("llrs_per_beat", [2, 8], ids=["narrow-beats", "beats-of-two-words"])
def test_intake_survives_frames_of_the_wrong_length(llrs_per_beat):
    parameters, rng = framing(length=16, payload=4, llrs_per_beat=llrs_per_beat), np.random.default_rng(0)
    block = Intake(parameters, 10)
    frames = [rng.integers(-40, 40, size) for size in (16, 8, 16, 24, 32)]
    frames += [[-128, 127, -32, 32] * 4, [0] * 16, [0] * 15 + [1], [1] + [0] * 15]

    @simulate(block)
    async def _(bench):
        beats = [beat for tag, llrs in enumerate(frames) for beat in beats_of(llrs, llrs_per_beat, id=tag)]
        taken, writes = bench.send(block.i, beats, pause=0.2), bench.receive(block.load)
        for tag, llrs in enumerate(frames):
            await bench.tick(2)
            assert not writes
            bench.set(block.may_load, 1)
            await bench.until(lambda: writes)
            bench.set(block.may_load, 0)  # a frame that has begun goes on
            await bench.until(block.o.valid)
            assert bench.cycle == taken.cycles[-1] + 1
            expected = {"tag": tag, "erased": not any(llrs), "length_error": len(llrs) != 16}
            assert only(bench.get(block.o.payload), *expected) == expected
            bench.set(block.may_load, 1)  # but none begins while a block waits
            await bench.tick(3)
            bench.set(block.may_load, 0)
            await bench.pulse(block.o.ready)
            assert [write.last for write in writes] == [0] * (len(writes) - 1) + [1]
            if len(llrs) == 16:
                assert [write.index for write in writes] == list(range(16 // parameters.core.load_lanes))
                assert [llr for write in writes for llr in from_llrs(write.llrs)] == list(np.clip(llrs, -31, 31))
            writes.clear()


@pytest.mark.parametrize(("length", "lanes"), [(8, 1), (64, 4), (16, 4), (32, 8), (16, 8), (8, 8)])
@pytest.mark.parametrize("hindrance", [0, 0.4])
def test_bit_reverser_reorders_frames_and_keeps_wrong_lengths_wrong(length, lanes, hindrance):
    block = BitReverser(PortParameters(llrs_per_beat=lanes, lane_bits=8, bits_per_beat=8, tag_bits=4), length)
    sizes = [length] * 3 + [length + lanes, length, max(length - lanes, lanes), 2 * length, length]
    frames = [np.random.default_rng(tag).permutation(256)[:size] for tag, size in enumerate(sizes)]

    @simulate(block)
    async def _(bench):
        beats = [beat for tag, llrs in enumerate(frames) for beat in beats_of(llrs, lanes, id=tag)]
        taken, given = bench.send(block.i, beats, pause=hindrance), bench.receive(block.o, stall=hindrance)
        await bench.until(lambda: sum(beat.last for beat in given) == len(frames))
        for tag, llrs in enumerate(frames):
            own = [beat for beat in given if beat.id == tag]
            assert [beat.last for beat in own] == [0] * (len(own) - 1) + [1]
            values = [value for beat in own for value in beat.data]
            assert values == list(llrs[bit_reversal(length)]) if len(llrs) == length else len(values) != length
        if not hindrance:
            first = taken.cycles[length // lanes - 1] + BitReverser.DELAY
            assert given.cycles[: 3 * length // lanes] == list(range(first, first + 3 * length // lanes))
