"""Taking in rate-matched frames."""

import numpy as np
import pytest

from dlscl_rtl.front_end.llr_queue import ROWS, LlrQueue
from dlscl_rtl.front_end.receiver import Receiver
from tests.rtl.bench import simulate
from tests.rtl.designs import beats_of, framing


@pytest.mark.parametrize(("per_beat", "bits"), [(4, 6), (4, 8), (16, 2)])
def test_receiver(per_beat, bits):
    width, limit, rng = min(per_beat, 8), 2 ** (bits - 1) - 1, np.random.default_rng(0)
    block = Receiver(framing(nr="uci", llrs_per_beat=per_beat).ports, width=width, bits=bits)
    cases = [(256, 256, 0), (17, 16 + per_beat, 0), (17, 16, 1), (16, 16 + per_beat, 1), (1, per_beat, 0)]

    @simulate(block)
    async def _(bench):
        arrivals = bench.receive(block.o)
        bench.set(block.has_room, 1)
        for tag, (coded, sent, is_wrong) in enumerate(cases):
            llrs = rng.permutation(np.arange(-128, 128))[:sent]
            beats = beats_of(llrs, per_beat)
            beats[0] |= {"id": tag, "user": 1000 + tag}
            bench.set(block.coded, coded)
            bench.send(block.i, beats, pause=0.2)
            await bench.until(lambda: arrivals and arrivals[-1].last)
            assert [llr for each in arrivals for llr in each.llrs] == list(llrs.clip(-limit, limit))
            assert arrivals[-1].length_error == is_wrong
            assert (bench.get(block.tag), bench.get(block.control), bench.get(block.i.ready)) == (tag, 1000 + tag, 0)
            await bench.pulse(block.release)
            assert not bench.get(block.busy)
            arrivals.clear()


@pytest.mark.parametrize("width", [2, 4])
def test_llr_queue(width):
    block, rng = LlrQueue(width=width, lanes=4, bits=8), np.random.default_rng(0)
    reader, frames = block.reader, [rng.integers(-127, 128, size) for size in (200, 3 * width)]

    @simulate(block)
    async def _(bench):
        async def fill(waiting):
            """As late as a `Receiver` notices that there is no room."""
            had_room = bench.get(block.has_room)
            await bench.tick()
            bench.offer(block.i, waiting.pop(0) if had_room and waiting else None)

        waiting = [
            {"llrs": part, "last": at == len(frame) // width - 1, "length_error": number}
            for number, frame in enumerate(frames)
            for at, part in enumerate(frame.reshape(-1, width))
        ]
        for _ in range(4 * ROWS):
            await fill(waiting)
        assert waiting
        for number, frame in enumerate(frames):
            taken = []
            while len(taken) < len(frame) - 4:
                count = rng.integers(5) * (bench.get(reader.filled) | bench.get(reader.ended))
                bench.drive(reader, take=1, count=count)
                first = bench.get(reader.first)
                await fill(waiting)
                taken += list(np.roll(bench.get(reader.llrs), -first)[:count])
            assert taken == list(frame[: len(taken)])
            bench.drive(reader, take=0, skip=1)
            assert (bench.get(reader.ended), bench.get(reader.length_error)) == (1, number)
            await fill(waiting)
            bench.set(reader.skip, 0)
        assert not bench.get(reader.ended)
