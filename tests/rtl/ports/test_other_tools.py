"""The blocks that serve bit-reversed and systematic codes."""

import numpy as np
import pytest
from dlscl_rtl.core.codeword_buffer import CodewordBuffer

from dlscl.codes.polar import bit_reversal, polar_transform
from dlscl_rtl.front_end.bit_reverser import BitReverser
from dlscl_rtl.ports.axi import PortParameters
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import beats_of, core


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


def test_codeword_buffer_gives_the_codeword_and_keeps_u_for_flips():
    p = core(systematic=True, retries=2, frames=2)
    block, bits = CodewordBuffer(p, 1), np.random.default_rng(0).integers(0, 2, (2, p.length))

    @simulate(block)
    async def _(bench):
        for candidate, path in enumerate(bits):
            for word in reversed(range(p.words)):
                written = {"context": 1, "candidate": candidate, "word": word}
                await bench.pulse(block.i, written | {"bits": mask(path.reshape(-1, p.pes)[word])})
        bench.drive(block.best_path, enable=1, context=1, word=2)
        await bench.tick()
        assert bench.get(block.best_path.bits) == mask(bits[0, 2 * p.pes : 3 * p.pes])
        await bench.pulse(block.delivered, {"context": 1, "candidate": 1})
        for position, bit in enumerate(polar_transform(bits[1])):
            bench.drive(block.result, enable=1, positions=[position])
            await bench.tick()
            assert bench.get(block.result.bits) == bit
