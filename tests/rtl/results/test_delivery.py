"""The order in which finished blocks are read out."""

from dataclasses import replace
from itertools import permutations

import pytest

from dlscl_rtl.results.delivery import Delivery
from tests.rtl.bench import simulate
from tests.rtl.designs import core


@pytest.mark.parametrize("frames", [1, 3])
def test_delivery_gives_out_each_bank_once_in_the_order_of_the_endings(frames):
    p = core(frames=frames)
    block = Delivery(p)

    @simulate(block)
    async def _(bench):
        delivered = bench.receive(block.o, stall=0.7)
        for bank in p.banks:
            await bench.pulse(block.admitted, bank)
        await bench.tick(5)
        assert not delivered
        endings = bench.send(block.endings, reversed(p.banks))
        await bench.tick(20 * len(p.banks))
        assert delivered == endings == list(reversed(p.banks))


@pytest.mark.parametrize("frames", [4, 9])
def test_delivery_keeps_two_segments_together_in_whatever_order_blocks_finish(frames):
    block = Delivery(replace(core(frames=frames), has_segments=True))

    @simulate(block)
    async def _(bench):
        delivered = bench.receive(block.o, stall=0.4)
        for finishing in list(permutations(range(5)))[::5]:
            # Blocks 0 and 1 are one frame, and so are 3 and 4. Each may finish before the next is admitted.
            banks, admitted = bench.random.sample(range(frames + 1), 5), 0
            delivered.clear()
            for number in finishing:
                while admitted <= number:
                    bench.set(block.leads, admitted in (0, 3))
                    await bench.pulse(block.admitted, banks[admitted])
                    admitted += 1
                await bench.pulse(block.endings, banks[number])
                await bench.tick(bench.random.choice([0, 0, 4]))
            await bench.until(lambda: len(delivered) == 5)
            order = "".join(str(banks.index(each)) for each in delivered)
            assert order in {"".join(frames) for frames in permutations(["01", "2", "34"])}, finishing


def test_delivery_lets_other_frames_pass_a_first_segment_that_waits():
    block = Delivery(replace(core(frames=3), has_segments=True))

    @simulate(block)
    async def _(bench):
        delivered = bench.receive(block.o)
        for bank in range(3):
            bench.set(block.leads, bank == 0)
            await bench.pulse(block.admitted, bank)
        for bank in (0, 2, 1):
            await bench.pulse(block.endings, bank)
            await bench.tick(5)
        # A void job ends in the cycle of its admission, in a bank that has just held a segment.
        bench.offer(block.admitted, 1)
        await bench.pulse(block.endings, 1)
        bench.offer(block.admitted, None)
        await bench.tick(5)
        assert delivered == [2, 0, 1, 1]
