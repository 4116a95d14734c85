"""From blocks to jobs, and from their endings to reports."""

import pytest

from dlscl_rtl.results.tracker import FrameTracker
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import simulate
from tests.rtl.designs import framing


async def admit(bench, block, bank, given):
    """Plays the core, which takes the `given` block into `bank`. Returns the job."""
    bench.offer(block.blocks, given)
    bench.set(block.jobs.ready, 1)
    bench.set(block.allocation.has_room, 1)
    job = bench.offered(block.jobs)
    await bench.pulse(block.admitted, bank)
    bench.offer(block.blocks, None)
    return job


async def end(bench, block, bank, retries=0, **selection):
    await bench.pulse(block.selections, selection | {"bank": bank})
    await bench.pulse(block.endings, {"bank": bank, "retries": retries})
    await bench.tick(3)


@pytest.mark.parametrize(
    ("flags", "limit", "void", "status"),
    [
        ({}, 3, 0, {"crc_ok": 1, "attempts": 3}),
        ({"erased": 1}, 0, 0, {"erased": 1, "attempts": 3}),
        ({"length_error": 1}, 3, 1, {"length_error": 1}),
        ({"control_error": 1}, 3, 1, {"control_error": 1}),
    ],
)
def test_frame_tracker_status(flags, limit, void, status):
    block = FrameTracker(framing(retries=3))

    @simulate(block)
    async def _(bench):
        reports = bench.receive(block.reports)
        job = await admit(bench, block, 1, {"tag": 7, "options": {"limit": 3}} | flags)
        await end(bench, block, 1, retries=2, passed=1, candidate=1)
        [report] = reports
        assert (job.options.limit, job.void) == (limit, void)
        assert (report.bank, report.candidate, report.summary.tag) == (1, 1, 7)
        assert {name: value for name, value in report.summary.status.items() if value} == status


@pytest.mark.parametrize(
    ("early_stop", "limit", "erased", "withholds"), [(1, 0, 0, 1), (1, 1, 0, 0), (1, 2, 1, 1), (0, 0, 0, 0)]
)
def test_frame_tracker_withholds_what_may_have_been_cut_short(early_stop, limit, erased, withholds):
    block = FrameTracker(framing(nr="uci", retries=2))

    @simulate(block)
    async def _(bench):
        reports = bench.receive(block.reports)
        await admit(bench, block, 0, {"options": {"limit": limit, "early_stop": early_stop}, "erased": erased})
        await end(bench, block, 0, mask=9)
        assert [(each.withholds, each.summary.rnti) for each in reports] == [(withholds, 9)]


def test_frame_tracker_joins_two_segments():
    block = FrameTracker(framing(nr="uci", retries=3, frames=3, guard=True, in_order=False))
    better, worse = {"margin": 5, "gap": 1}, {"margin": -5, "gap": 9}

    @simulate(block)
    async def _(bench):
        reports = bench.receive(block.reports)
        for passed, measures in [((1, 1), (better, worse)), ((0, 1), (worse, better)), ((1, 0), (worse, worse))]:
            await admit(bench, block, 2, {"tag": 7, "leads": 1})
            await admit(bench, block, 1, {"tag": 7, "second": 1})
            for segment in (1, 0):
                await end(bench, block, 2 - segment, 1 + segment, passed=passed[segment], measures=measures[segment])
            assert [(each.bank, each.leads) for each in reports] == [(2, 1), (1, 0)]
            summary = reports[1].summary
            assert (summary.status.crc_ok, summary.status.attempts, summary.measures) == (all(passed), 4, worse)
            reports.clear()
        for what in Pass:
            await bench.pulse(block.launched, {"bank": 1, "what": what, "position": 99})
            expected = {"position": 99, "tag": 7, "segment": 1} if what is Pass.RETRY else None
            assert bench.offered(block.trace) == expected


def test_frame_tracker_waits_for_room_and_allocates_once_for_a_frame_of_two_segments():
    block, place = FrameTracker(framing(nr="uci", frames=2)), {"sequence": 2, "beat": 77}

    @simulate(block)
    async def _(bench):
        reports = bench.receive(block.reports)
        bench.offer(block.blocks, {})
        bench.set(block.jobs.ready, 1)
        assert not bench.get(block.jobs.valid) and not bench.get(block.blocks.ready)
        bench.drive(block.allocation, has_room=1, place=place)
        for bank, (given, allocated) in enumerate(
            [({"leads": 1}, None), ({"second": 1}, 50), ({"length_error": 1}, 0)]
        ):
            bench.offer(block.blocks, given := given | {"last_beat": 50})
            bench.offer(block.admitted, bank)
            assert (bench.get(block.allocation.last_beat) if bench.get(block.allocation.valid) else None) == allocated
            assert await admit(bench, block, bank, given)
        for bank in range(2):
            await end(bench, block, bank)
        assert [each.place for each in reports] == [place] * 2
