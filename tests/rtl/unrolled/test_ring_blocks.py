"""The blocks of an unrolled decoder that take frames in, send them round, and give them out."""

import heapq
from dataclasses import replace

import numpy as np
import pytest

from dlscl_rtl.unrolled.candidate_finder import CandidateFinder
from dlscl_rtl.unrolled.intake import WideIntake
from dlscl_rtl.unrolled.launcher import RingLauncher
from dlscl_rtl.unrolled.planner import RetryPlanner
from dlscl_rtl.unrolled.retry_controller import RetryController
from tests.rtl.bench import from_llrs, only, simulate, to_llrs
from tests.rtl.unrolled.pipelines import NESTED, piped, small, unrolled


def candidates(gaps, after, cost):
    """The model's (cost, fork) for the gaps of forks 1, 2 and so on."""
    design = small(**NESTED)
    return design.inversion_costs.rank(dict(enumerate(gaps, 1)), after, cost, design.numbers)


@pytest.mark.parametrize("resumes", [False, True])
def test_candidate_finder(resumes):
    retries, rng, inputs, expected = unrolled(**NESTED).retries, np.random.default_rng(0), [], []
    for _ in range(80):
        gaps, after = rng.choice([0, 1, 2, 15], retries.forks).tolist(), int(rng.integers(retries.forks + 1 - resumes))
        ranked = sorted(candidates(gaps, after, 9))
        inputs.append({"gaps": gaps, "after": after, "cost": 9})
        if resumes:
            tried = rng.integers(len(ranked))
            inputs[-1]["tried"], ranked = dict(zip(("cost", "fork"), ranked[tried], strict=True)), ranked[tried + 1 :]
        expected.append(ranked[0] if ranked else None)
    seen = piped(CandidateFinder(retries, resumes=resumes), inputs, o=CandidateFinder.latency(retries))["o"]
    none = 2**retries.cost_bits - 1
    assert [None if each.cost == none else (each.cost, each.fork) for each in seen] == expected
    assert None in expected


@pytest.mark.parametrize(("limit", "depth"), [(1, 1), (11, 3)])
def test_retry_planner_keeps_a_queue_for_each_slot(limit, depth):
    retries, rng = replace(unrolled(**NESTED).retries, limit=limit, depth=depth), np.random.default_rng(1)
    latency = RetryPlanner.latency(retries)
    planner = RetryPlanner(retries, lap=latency + 1, interval=1)
    first = {"number": 0, "parent": 0, "cost": 0, "flips": [0] * depth}
    slots = [{"attempt": first, "queue": []} for _ in range(latency + 1)]

    def fail(slot, gaps):
        """The reference decoder's queue. Now and then a frame passes, and a new one takes its slot."""
        attempt, queue = slot["attempt"], slot["queue"]
        if attempt["number"] == limit or rng.random() < 0.05:
            slot.update(attempt=first, queue=[])
            return
        if not attempt["flips"][-1]:
            for cost, fork in candidates(gaps, attempt["flips"][0], attempt["cost"]):
                heapq.heappush(queue, (cost, attempt["number"], [fork, *attempt["flips"][:-1]]))
        cost, parent, flips = heapq.heappop(queue)
        slot["attempt"] = {"number": attempt["number"] + 1, "parent": parent, "cost": cost, "flips": flips}

    @simulate(planner)
    async def _(bench):
        for cycle in range(len(slots) * (limit + 3)):
            slot, gaps = slots[cycle % len(slots)], rng.integers(0, 4, retries.forks).tolist()
            bench.offer(planner.i, slot["attempt"])
            bench.set(planner.gaps, gaps)
            fail(slot, gaps)
            due = slots[(cycle + 1) % len(slots)]["attempt"]
            assert due == first or bench.get(planner.o) == due
            await bench.tick()


@pytest.mark.parametrize("interval", [1, 4])
def test_wide_intake_saturates_and_marks_frames(interval):
    intake = WideIntake(unrolled(interval=interval))
    frames = [*np.arange(-128, 128).reshape(16, 16), np.zeros(16, int), np.eye(16, dtype=int)[15]]
    beats = [{"data": row, "last": 1, "id": tag} for tag, row in enumerate(frames)]
    beats.insert(3, {"data": frames[0]})

    @simulate(intake)
    async def _(bench):
        bench.set(intake.is_open, 1)
        taken = bench.send(intake.i, beats, pause=0.2)
        for tag, row in enumerate(frames):
            await bench.until(intake.o.valid)
            assert bench.get(intake.o.payload) == {"tag": tag, "erased": not row.any(), "length_error": tag == 3}
            assert bench.cycle == taken.cycles[tag + (tag >= 3)] + WideIntake.LATENCY
            for j in range(interval):
                assert bench.get(intake.phase) == j
                assert from_llrs(bench.get(intake.llrs)) == row.clip(-31, 31)[j::interval].tolist()
                await bench.tick()


def test_ring_launcher_brings_a_frames_llrs_back():
    p, lap = unrolled(**NESTED, interval=2), 16
    launcher, slices = RingLauncher(p, lap), [list(range(-8, 0)), list(range(1, 9))]
    retry = {"frame": {"tag": 5}, "attempt": {"number": 1, "flips": [2]}}

    @simulate(launcher)
    async def _(bench):
        jobs, traces = bench.receive(launcher.o), bench.receive(launcher.trace)
        bench.set(launcher.retries, retry)
        for cycle in range(2 * lap + 4):
            bench.offer(launcher.frames, {"tag": 5} if cycle == 0 else None)
            bench.set(launcher.llrs, to_llrs(slices[cycle] if cycle < 2 else [9] * 8))
            bench.set(launcher.is_retry_next, cycle % lap == lap - 1)
            await bench.tick()
            assert from_llrs(bench.get(launcher.o_llrs)) == (slices[cycle % lap] if cycle % lap < 2 else [9] * 8)
        assert (jobs.cycles, traces.cycles) == ([1, 1 + lap, 1 + 2 * lap], [2 + lap, 2 + 2 * lap])
        assert [(job.frame.tag, job.attempt.number) for job in jobs] == [(5, 0), (5, 1), (5, 1)]
        assert only(traces[0], "position", "tag") == {"position": p.retries.positions[1], "tag": 5}


@pytest.mark.parametrize("in_order", [False, True])
def test_retry_controller_returns_the_first_payload_of_a_frame_that_never_passes(in_order):
    controller = RetryController(unrolled(**NESTED | {"retries": 1}, in_order=in_order), lap=4, rows=8)
    # The frame, the attempt's number, its payload, and whether it passed.
    attempts = [({}, 0, 1, 0), ({}, 0, 2, 0), ({"erased": 1}, 0, 0, 1), ({"length_error": 1}, 0, 4, 1)]
    attempts += [({}, 1, 5, 0), ({}, 1, 6, 1)]

    @simulate(controller)
    async def _(bench):
        writes, again = bench.receive(controller.o), []
        for frame, number, payload, passed in attempts:
            bench.drive(controller, payload=payload, passed=passed)
            await bench.pulse(controller.i, {"frame": frame, "attempt": {"number": number}})
            again.append(bench.get(controller.again))
        await bench.tick()
        assert again == [1, 1, 0, 0, 0, 0]
        done = [write for write in writes if write.is_done]
        results = [(each.result.payload, each.result.crc_ok, each.result.attempts) for each in done]
        assert results == [(0, 0, 1), (0, 0, 0), (1, 0, 2), (6, 1, 2)]
        assert [each.row for each in done] == ([2, 3, 0, 1] if in_order else [0, 1, 2, 3])
        assert sum(write.opens for write in writes) == 4
