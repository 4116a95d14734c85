"""From the verdicts of 5G blocks to beats."""

import numpy as np
import pytest
from dlscl_rtl.ports.packed_reorder import PackedReorderBuffer
from dlscl_rtl.ports.pair_gather import PairGather

from tests.rtl.bench import only, simulate
from tests.rtl.designs import output
from tests.rtl.nr.spans import spans_of
from tests.rtl.tables import serve_bits

POSITIONS = np.random.default_rng(0).permutation(64)


async def gathered(bench, block, reports, blocks, *, stall):
    """Sends `reports`, whose u are `blocks`. Returns when each was taken, and the results' beats."""
    table = block.positions

    def row(address):
        return [{"position": POSITIONS[(address + lane) % 64], "used": 1} for lane in range(2)]

    bench.serve(table.row, row, table.address, enable=table.enable)
    taken = bench.send(block.i, reports)
    serve_bits(bench, block.bits, lambda: blocks[len(taken) - 1])
    results, frames = bench.receive(block.o, stall=stall), sum(report["final"] for report in reports)
    await bench.until(lambda: sum(each.result.beat.last for each in results) == frames)
    return taken, results


@pytest.mark.parametrize("stall", [0, 0.5])
def test_pair_gather_checks_padding_and_joins_segments_of_any_length(stall):
    block, rng = PairGather(output(nr="uci")), np.random.default_rng(0)
    frames = [(16, 1, None), (17, 1, None), (1, 1, None), (5, 1, None), (5, 1, 5), (6, 1, 11), (31, 2, 0)]
    frames += [(payload, 2, None) for payload in range(28, 36)]
    reports, blocks, expected = [], [], []
    for tag, (payload, segments, stray) in enumerate(frames):
        sent = []
        for number, (span, padding, own) in enumerate(spans_of(payload, segments), 1):
            blocks.append(rng.integers(0, 2, 64))
            blocks[-1][POSITIONS[padding]] = np.equal(padding, stray)
            sent += list(blocks[-1][POSITIONS[own]])
            status = {"crc_ok": 1}
            reports.append({"span": span | {"table": tag}, "final": number == segments, "tag": tag, "status": status})
        expected.append((list(np.packbits(sent, bitorder="little")), stray is None))

    @simulate(block)
    async def _(bench):
        finished = bench.receive(block.finished)
        taken, results = await gathered(bench, block, reports, blocks, stall=stall)
        for tag, frame in enumerate(expected):
            beats = [each.result.beat for each in results if each.result.beat.id == tag]
            assert ([beat.data for beat in beats], beats[-1].user.crc_ok) == frame, frames[tag]
        assert finished == list(range(len(frames)))
        assert stall or results.cycles[1] == taken.cycles[0] + 16 // 2 + PairGather.DELAY


@pytest.mark.parametrize(
    ("status", "withholds", "stray", "shown"),
    [
        ("crc_ok", 1, 0, "data margin rnti"),
        ("crc_ok", 1, 1, ""),
        ("crc_ok", 0, 1, "data margin"),
        ("erased", 1, 0, ""),
        ("erased", 0, 0, "data margin"),
        ("length_error", 0, 0, "margin"),
        ("control_error", 0, 0, "margin"),
    ],
)
def test_pair_gather_shows_only_what_a_frame_may(status, withholds, stray, shown):
    block, bits = PairGather(output(nr="uci", guard=True)), np.ones(64, int)
    ((span, padding, _),) = spans_of(7, 1)
    bits[POSITIONS[padding]] = stray
    report = {"span": span, "final": 1, "status": {status: 1}, "withholds": withholds}

    @simulate(block)
    async def _(bench):
        finished = bench.receive(block.finished)
        _, (beat,) = await gathered(bench, block, [report | {"rnti": 9, "measures": {"margin": -3}}], [bits], stall=0)
        seen = {"data": beat.result.beat.data, "margin": beat.result.measures.margin, "rnti": beat.result.rnti}
        given = {"data": 127, "margin": -3, "rnti": 9}
        assert seen == {name: value * (name in shown) for name, value in given.items()}
        assert len(finished) == (status != "control_error")


async def book(bench, block, beats):
    """A ticket, or None if there is no room."""
    await bench.tick(2)
    if not bench.get(block.bookings.has_room):
        return None
    ticket = bench.get(block.bookings.ticket)
    bench.set(block.bookings.last_beat, beats - 1)
    await bench.pulse(block.bookings.valid)
    return ticket


@pytest.mark.parametrize(("retries", "sizes", "holds", "stall"), [(2, (1, 2, 3), 4, 0), (32, (27,), 37, 0.3)])
def test_packed_reorder_buffer_runs_out_of_tickets_or_of_beats(retries, sizes, holds, stall):
    block = PackedReorderBuffer(output(nr="uci", frames=2, retries=retries, bits_per_beat=64))

    @simulate(block)
    async def _(bench):
        results, expected = bench.receive(block.o, stall=stall), []
        for _ in range(3):
            frames = []
            while ticket := await book(bench, block, count := bench.random.choice(sizes)):
                shared = {"id": bench.random.randrange(256)}
                beats = [
                    shared | {"data": bench.random.getrandbits(64), "last": at == count - 1} for at in range(count)
                ]
                frames.append([{"result": {"beat": beat, "rnti": beat["id"]}, "ticket": ticket} for beat in beats])
                expected += beats
            assert len(frames) == holds
            for frame in [*bench.random.sample(frames[1:], holds - 1), frames[0]]:
                for beat in frame:
                    assert not bench.get(block.o.valid)
                    await bench.pulse(block.i, beat)
            last_beat_in, first_out = bench.cycle - 1, len(results)
            await bench.until(lambda expected=expected: len(results) == len(expected))
            assert [only(each.beat, "data", "last", "id") for each in results] == expected
            assert all(each.rnti == each.beat.id for each in results)
            assert stall or results.cycles[first_out] == last_beat_in + PackedReorderBuffer.DELAY


@pytest.mark.parametrize(("beats", "room"), [(24, 256), (48, 167)])
def test_packed_reorder_buffer_holds_as_many_results_as_tickets_and_beats_allow(beats, room):
    block = PackedReorderBuffer(output(nr="uci", frames=12, retries=32, strategy="prune"))

    @simulate(block)
    async def _(bench):
        held = 0
        while await book(bench, block, beats):
            held += 1
        assert held == room
