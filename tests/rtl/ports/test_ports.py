"""From beats to blocks, and from verdicts to beats."""

import numpy as np
import pytest
from dlscl_rtl.results.result_path import ResultPath

from dlscl_rtl.front_end.intake import Intake, intake_lanes
from dlscl_rtl.results.gather import Gather
from dlscl_rtl.results.reorder import ReorderBuffer
from dlscl_rtl.results.tracker import FrameTracker
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import from_llrs, mask, only, simulate
from tests.rtl.designs import beats_of, design, output
from tests.rtl.tables import serve_bits, serve_positions


def as_bytes(bits):
    return list(np.packbits(bits, bitorder="little"))


@pytest.mark.parametrize("llrs_per_beat", [2, 8], ids=["narrow-beats", "beats-of-two-words"])
def test_intake_survives_frames_of_the_wrong_length(llrs_per_beat):
    parameters, rng = output(length=16, payload=4, llrs_per_beat=llrs_per_beat), np.random.default_rng(0)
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
                assert [write.index for write in writes] == list(range(16 // intake_lanes(parameters)))
                assert [llr for write in writes for llr in from_llrs(write.llrs)] == list(np.clip(llrs, -31, 31))
            writes.clear()


async def through_core(bench, block, context, given, verdict):
    """Plays the core, which admits the `given` block to `context` and decodes it. Returns the job and the report."""
    bench.offer(block.blocks, given)
    bench.set(block.jobs.ready, 1)
    job = bench.offered(block.jobs)
    await bench.pulse(block.admitted, {"context": context})
    bench.offer(block.blocks, None)
    bench.set(block.reports.ready, 1)
    bench.offer(block.verdicts, verdict | {"context": context})
    report = bench.offered(block.reports)
    await bench.pulse(block.verdicts, verdict | {"context": context})
    return job, report


@pytest.mark.parametrize(
    ("flag", "limit", "void", "status"),
    [
        ("final", 3, 0, {"crc_ok": 1, "attempts": 3}),
        ("erased", 0, 0, {"erased": 1, "attempts": 3}),
        ("length_error", 3, 1, {"length_error": 1}),
        ("control_error", 3, 1, {"control_error": 1}),
    ],
)
def test_frame_tracker_status(flag, limit, void, status):
    block = FrameTracker(output(retries=3))

    @simulate(block)
    async def _(bench):
        job, report = await through_core(
            bench, block, 0, {"tag": 7, "limit": 3, "final": 1, flag: 1}, {"passed": 1, "retries": 2}
        )
        assert (job, report.tag) == ({"limit": limit, "void": void, "leads": 0}, 7)
        assert {name: value for name, value in report.status.items() if value} == status


def test_frame_tracker_joins_two_segments():
    block = FrameTracker(output(nr="uci", retries=3, frames=3, guard=True, in_order=False))
    better, worse = {"margin": 5, "gap": 1}, {"margin": -5, "gap": 9}

    @simulate(block)
    async def _(bench):
        for passed, measures in [((1, 1), (better, worse)), ((0, 1), (worse, better)), ((1, 0), (worse, worse))]:
            verdicts = [{"passed": passed[i], "retries": 1 + i, "measures": measures[i]} for i in range(2)]
            job, first = await through_core(bench, block, 2, {"tag": 7}, verdicts[0])
            _, second = await through_core(bench, block, 1, {"tag": 7, "second": 1, "final": 1}, verdicts[1])
            assert (job.leads, first.final) == (1, 0)
            assert (second.status.crc_ok, second.status.attempts, second.measures) == (all(passed), 4, worse)
        for what in Pass:
            await bench.pulse(block.launched, {"context": 1, "what": what, "position": 99})
            assert bench.offered(block.trace) == (
                {"position": 99, "tag": 7, "segment": 1} if what is Pass.RETRY else None
            )


def test_frame_tracker_books_once_for_a_frame_of_two_segments():
    block, ticket = FrameTracker(output(nr="uci", frames=2)), {"number": 2, "place": 77}

    @simulate(block)
    async def _(bench):
        bench.offer(block.blocks, {"final": 1})
        assert not bench.get(block.jobs.valid)
        bench.drive(block.bookings, has_room=1, ticket=ticket)
        for final in range(2):
            bench.offer(block.blocks, {"final": final, "last_beat": 50})
            bench.offer(block.admitted, {})
            assert (bench.get(block.bookings.valid), bench.get(block.bookings.last_beat)) == (final, 50)
            job, report = await through_core(bench, block, final, {"final": final}, {})
            assert job and report.ticket == ticket


def test_frame_tracker_waits_while_the_reorder_buffer_is_full():
    parameters = output(frames=2)
    block = FrameTracker(parameters)

    @simulate(block)
    async def _(bench):
        for ticket in range(parameters.tickets):
            job, report = await through_core(bench, block, ticket % 2, {"final": 1}, {})
            assert job and report.ticket == ticket
        for ticket in range(2):
            bench.offer(block.blocks, {"final": 1})
            assert not bench.get(block.jobs.valid) and not bench.get(block.blocks.ready)
            await bench.pulse(block.retired)
            job, report = await through_core(bench, block, 0, {"final": 1}, {})
            assert job and report.ticket == ticket


async def gathered(bench, block, reports, blocks, positions, *, stall):
    """Sends `reports`, whose u are `blocks`. Returns those that were taken, and the results."""
    serve_positions(bench, block.positions, positions)
    taken = bench.send(block.i, reports)
    serve_bits(bench, block.bits, lambda: blocks[len(taken) - 1])
    results, frames = bench.receive(block.o, stall=stall), sum(report["final"] for report in reports)
    await bench.until(lambda: sum(each.result.beat.last for each in results) == frames)
    return taken, results


@pytest.mark.parametrize(("payload", "frames", "stall"), [(8, 1, 0), (11, 1, 0.6), (21, 2, 0.6)])
def test_gather_packs_the_payload(payload, frames, stall):
    parameters, positions = output(payload=payload, frames=frames), design(payload=payload).polar.payload_positions
    block, blocks = Gather(parameters), np.random.default_rng(0).integers(0, 2, (4, 32))
    reports = [
        {"span": {"last": parameters.rows - 1}, "final": 1, "tag": tag, "status": {"length_error": tag == 2}}
        for tag in range(4)
    ]

    @simulate(block)
    async def _(bench):
        taken, results = await gathered(bench, block, reports, blocks, [positions], stall=stall)
        for tag, bits in enumerate(blocks):
            beats = [each.result.beat for each in results if each.result.beat.id == tag]
            assert [beat.data for beat in beats] == ([0] if tag == 2 else as_bytes(bits[positions]))
            assert beats[-1].last
        assert stall or results.cycles[0] == taken.cycles[0] + parameters.rows + Gather.DELAY


@pytest.mark.parametrize(("payload", "stall"), [(8, 0), (24, 0.5)])
def test_reorder_buffer_fills_up_behind_the_oldest_frame(payload, stall):
    parameters = output(payload=payload, frames=2)
    block, tickets = ReorderBuffer(parameters), parameters.tickets

    @simulate(block)
    async def _(bench):
        results, expected, retired = bench.receive(block.o, stall=stall), [], 0
        for lap in range(2):
            frames = []
            for ticket in range(tickets):
                count = bench.random.randint(1, payload // 8)
                frames.append(
                    [
                        {"data": bench.random.randrange(256), "last": at == count - 1, "id": ticket}
                        for at in range(count)
                    ]
                )
                expected += frames[-1]
            for ticket in [*bench.random.sample(range(1, tickets), tickets - 1), 0]:
                for beat in frames[ticket]:
                    assert not bench.get(block.o.valid) and bench.get(block.i.ready)
                    await bench.pulse(block.i, {"result": {"beat": beat}, "ticket": ticket})
            last_beat_in, first_out = bench.cycle - 1, len(results)
            while len(results) < len(expected) and bench.cycle < 1000:
                retired += bench.get(block.retired)
                await bench.tick()
            assert [only(each.beat, "data", "last", "id") for each in results] == expected
            assert retired == (lap + 1) * tickets
            assert stall or results.cycles[first_out] == last_beat_in + ReorderBuffer.DELAY


@pytest.mark.parametrize(("in_order", "tags"), [(True, [0, 1]), (False, [1, 0])])
def test_result_path_when_the_second_frame_finishes_first(in_order, tags):
    parameters, positions = output(payload=8, frames=2, in_order=in_order), design(payload=8).polar.payload_positions
    block, blocks = ResultPath(parameters), np.random.default_rng(0).integers(0, 2, (2, 32))

    @simulate(block)
    async def _(bench):
        serve_positions(bench, block.positions, [positions])
        bench.set(block.jobs.ready, 1)
        for tag in range(2):
            bench.offer(block.admitted, {"context": tag})
            await bench.pulse(block.blocks, {"tag": tag, "final": 1, "span": {"last": parameters.rows - 1}})
        bench.offer(block.admitted, None)
        verdicts, results = bench.send(block.verdicts, [{"context": 1}, {"context": 0}]), bench.receive(block.o)
        serve_bits(bench, block.bits, lambda: blocks[verdicts[-1]["context"]])
        await bench.until(lambda: len(results) == 2)
        assert [(each.beat.id, each.beat.data) for each in results] == [
            (tag, mask(blocks[tag, positions])) for tag in tags
        ]
