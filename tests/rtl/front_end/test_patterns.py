"""Rate recovery of plain codes."""

import numpy as np
import pytest

from dlscl import load_design
from dlscl_rtl.front_end.pattern import REUSE_DISTANCE, steps_of
from dlscl_rtl.front_end.pattern_recovery import PatternRecovery
from dlscl_rtl.front_end.pattern_sums import PatternSums
from dlscl_rtl.sizing import framing_of
from tests.rtl.bench import from_llrs, simulate
from tests.rtl.designs import beats_of, design

LANES = 4
SHUFFLED = np.random.default_rng(0).permutation([*range(2, 32), 7, 7, 7, 9]).tolist()
CODES = {
    "shortened": {"code.coded": 22},
    "repeated": {"code.coded": 75, "code.rate_matching": "repeat"},
    "shuffled": {"code.pattern": SHUFFLED, "code.rate_matching": "puncture", "code.index_base": 0},
}


def matched(name):
    return load_design(design(input_bits=8), CODES[name])


def inputs(built, seed=0):
    limit = built.numbers.input_limit
    return np.random.default_rng(seed).integers(-limit, limit + 1, built.scheme.coded_bits)


def recovered(built, llrs):
    return built.scheme.recover(llrs[None], built.numbers.channel_limit, built.numbers.input_shift).ravel().tolist()


def written(writes):
    return [llr for write in writes for llr in from_llrs(write.llrs)]


def test_the_steps_of_a_pattern_keep_two_copies_of_a_position_apart():
    steps = [step for step in steps_of(matched("shuffled").scheme.rate_matching, LANES) if not step.reads_out]
    taken = [
        (at, LANES * step.row + lane)
        for at, step in enumerate(steps)
        for lane in range(LANES)
        if step.lanes >> lane & 1
    ]
    assert [position for _, position in taken] == SHUFFLED
    assert min(np.diff([at for at, position in taken if position == 7])) >= REUSE_DISTANCE


@pytest.mark.parametrize("name", CODES)
def test_pattern_sums_equal_the_model_whatever_the_frame_before_has_left(name):
    built = matched(name)
    pattern = built.scheme.rate_matching
    sums = PatternSums(framing_of(built).core, int(pattern.copies.max()))

    @simulate(sums)
    async def _(bench):
        writes = bench.receive(sums.o)
        for seed in range(2):
            llrs, oldest = inputs(built, seed), 0
            for step in steps_of(pattern, LANES):
                await bench.tick((REUSE_DISTANCE - 1) * (step.reads_out and step.row == 0))
                bench.set(sums.first, oldest % LANES)
                await bench.pulse(sums.i, step._asdict())
                bench.set(sums.llrs, np.roll(np.resize([*llrs[oldest:], *[0] * LANES], LANES), oldest).tolist())
                oldest += step.lanes.bit_count() * (not step.reads_out)
            await bench.tick(PatternSums.DELAY)
            assert written(writes[-32 // LANES :]) == recovered(built, llrs)


def test_pattern_recovery_goes_on_after_a_frame_that_is_too_short():
    built = matched("shortened")
    front_end = PatternRecovery(framing_of(built), 1)
    steps = [step._asdict() for step in steps_of(built.scheme.rate_matching, LANES)]
    frames = [inputs(built)[:12], inputs(built, 1), 0 * inputs(built)]

    @simulate(front_end)
    async def _(bench):
        bench.set(front_end.may_load, 1)
        bench.set(front_end.tables.header, {"is_loaded": 1, "coded": 22, "length": 32})
        bench.send(
            front_end.i, [beat for tag, llrs in enumerate(frames) for beat in beats_of(llrs, LANES, id=tag)], pause=0.3
        )
        writes, blocks = bench.receive(front_end.load), bench.receive(front_end.o, stall=0.5)
        for _ in frames:
            await bench.until(front_end.tables.start.valid)
            await bench.tick()
            taken = bench.send(front_end.tables.steps, [*steps[:-1], steps[-1] | {"last": 1}])
            await bench.until(lambda taken=taken: len(taken) == len(steps))
        await bench.until(lambda: len(blocks) == 3)
        assert [(block.tag, block.length_error) for block in blocks] == [(0, 1), (1, 0), (2, 0)]
        assert [block.erased for block in blocks[1:]] == [0, 1]
        assert written(writes) == recovered(built, frames[1]) + recovered(built, frames[2])
