"""Putting results back into the order of their frames."""

import numpy as np
import pytest

from dlscl_rtl.results.reorder import ReorderBuffer
from dlscl_rtl.results.result_buffer import READ_AHEAD, SLACK, ResultBuffer
from tests.rtl.bench import simulate
from tests.rtl.designs import framing


async def allocate(bench, block, beats):
    """A place, or None if there is no room."""
    await bench.tick(2)
    if not bench.get(block.allocation.has_room):
        return None
    place = bench.get(block.allocation.place)
    bench.set(block.allocation.last_beat, beats - 1)
    await bench.pulse(block.allocation.valid)
    return place


@pytest.mark.parametrize(
    ("keys", "sizes", "holds", "stall"),
    [
        ({"payload": 8}, (1,), 24, 0),
        ({"payload": 24}, (1, 2, 3), 24, 0.5),
        ({"nr": "uci", "retries": 2, "bits_per_beat": 64}, (1, 2, 3), 24, 0),
        ({"nr": "uci", "retries": 32, "bits_per_beat": 64}, (27,), 9, 0.3),
    ],
    ids=str,
)
def test_reorder_buffer_runs_out_of_rows_or_of_beats_behind_the_oldest_frame(keys, sizes, holds, stall):
    parameters = framing(frames=2, **keys)
    block, bits = ReorderBuffer(parameters), parameters.ports.bits_per_beat

    @simulate(block)
    async def _(bench):
        results, expected = bench.receive(block.o, stall=stall), []
        for _ in range(3):
            frames = []
            while place := await allocate(bench, block, count := bench.random.choice(sizes)):
                tag = bench.random.randrange(256)
                beats = [{"data": bench.random.getrandbits(bits), "last": at == count - 1} for at in range(count)]
                frames.append([{"beat": beat | {"summary": {"tag": tag}}, "place": place} for beat in beats])
                expected += [(beat["data"], beat["last"], tag) for beat in beats]
            assert len(frames) == holds
            for frame in [*bench.random.sample(frames[1:], holds - 1), frames[0]]:
                for beat in frame:
                    assert not bench.get(block.o.valid)
                    await bench.pulse(block.i, beat)
            last_beat_in, first_out = bench.cycle - 1, len(results)
            await bench.until(lambda expected=expected: len(results) == len(expected))
            assert [(each.data, each.last, each.summary.tag) for each in results] == expected
            assert stall or 0 <= results.cycles[first_out] - last_beat_in - ReorderBuffer.DELAY <= ResultBuffer.POLLING


@pytest.mark.parametrize(("beats", "room"), [(24, 248), (48, 167)])
def test_reorder_buffer_holds_as_many_results_as_its_rows_and_beats_allow(beats, room):
    block = ReorderBuffer(framing(nr="uci", frames=12, retries=32, strategy="prune"))

    @simulate(block)
    async def _(bench):
        held = 0
        while await allocate(bench, block, beats):
            held += 1
        assert held == room


@pytest.mark.parametrize("late_share", [0, 0.2])
def test_result_buffer_keeps_order_and_admits_no_more_than_it_holds(late_share):
    rows, count = 32, 150
    buffer = ResultBuffer(8, rows)

    @simulate(buffer)
    async def _(bench):
        opened, late, results = 0, [], []
        while len(results) < count:
            assert bench.cycle < 1000
            if bench.cycle == 120:
                assert rows - SLACK <= opened <= rows + READ_AHEAD
                results = bench.receive(buffer.o, stall=late_share)
            write = None
            if late and bench.random.random() < 0.3:
                number = late.pop(bench.random.randrange(len(late)))
                write = {"result": number, "is_done": 1, "row": number % rows}
            elif opened < count and bench.get(buffer.has_room):
                is_done = bench.random.random() >= late_share
                write = {"result": opened * is_done, "is_done": is_done, "row": opened % rows, "opens": 1}
                late, opened = late + [opened] * (not is_done), opened + 1
            bench.offer(buffer.i, write)
            bench.set(buffer.admitted, write is not None and "opens" in write)
            await bench.tick()
        assert results == list(range(count))
        assert late_share or set(np.diff(results.cycles)) == {1}
