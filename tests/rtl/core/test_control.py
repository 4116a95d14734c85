"""The blocks that start a frame's passes, judge them, and hand out the verdict."""

from itertools import permutations

import numpy as np
import pytest
from dlscl_rtl.core.attempt_control import AttemptControl
from dlscl_rtl.core.launcher import Launcher
from dlscl_rtl.core.scheduler.delivery import Delivery

from dlscl.codes.polar import polar_transform
from dlscl.decoding.guard import BlockGuard
from dlscl_rtl.core.traceback.guard_unit import GuardUnit, guard_cycles
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import channel_writes, core, design, segmented


@pytest.mark.parametrize("frames", [1, 3])
def test_launcher_admits_a_job_only_to_a_vacant_context(frames):
    block = Launcher(core(frames=frames, retries=3))

    @simulate(block)
    async def _(bench):
        bench.send(block.jobs, [{"limit": number % 4} for number in range(frames + 1)])
        admitted, launched = bench.receive(block.admitted), bench.receive(block.launched)
        orders = bench.receive(block.o, stall=0.5)
        await bench.tick(10 * frames)
        assert sorted(each.context for each in admitted) == list(range(frames))
        await bench.pulse(block.delivered, {"context": frames // 2})
        await bench.until(lambda: len(orders) == frames + 1)
        assert admitted[-1].context == frames // 2
        assert (
            orders
            == launched
            == [{"context": each.context, "what": Pass.FIRST, "position": 0, "retries": 0} for each in admitted]
        )
        assert launched.cycles == [cycle + 1 for cycle in admitted.cycles]
        bench.set(block.attempts.context, frames // 2)
        assert bench.get(block.attempts.limit) == frames


def test_launcher_puts_retries_first_and_abandons_what_cannot_start():
    block, retry = Launcher(core(frames=3, retries=3)), {"context": 0, "what": Pass.RETRY, "position": 9, "retries": 1}

    @simulate(block)
    async def _(bench):
        orders, abandoned = bench.receive(block.o), bench.receive(block.abandoned)
        await bench.pulse(block.jobs, {"limit": 2})
        bench.send(block.jobs, [{}, {"void": 1}])
        await bench.pulse(block.retries, retry)
        await bench.tick(6)
        assert (bench.get(block.attempts.retries), bench.get(block.attempts.limit)) == (1, 2)
        await bench.pulse(block.retries, {"context": 0, "what": Pass.GIVE_UP})
        await bench.tick(3)
        assert [(each.context, each.what) for each in orders] == [(0, Pass.FIRST), (0, Pass.RETRY), (1, Pass.FIRST)]
        assert (orders[1], abandoned) == (retry, [2, 0])


@pytest.mark.parametrize(
    ("limit", "retry", "stops"), [(0, None, 1), (2, None, 0), (2, {"expendable": 0}, 0), (2, {"expendable": 1}, 1)]
)
def test_launcher_stops_only_a_pass_on_which_nothing_depends(limit, retry, stops):
    block = Launcher(core(nr="uci", frames=2, retries=3))

    @simulate(block)
    async def _(bench):
        stopped, _ = bench.receive(block.stops), bench.receive(block.o)
        for own in (limit, 3):
            await bench.pulse(block.jobs, {"limit": own})
        if retry:
            await bench.pulse(block.retries, retry | {"what": Pass.RETRY})
        await bench.tick(2)
        for context in range(2):
            await bench.pulse(block.hopeless, context)
        await bench.tick(2)
        assert stopped == [0] * stops


@pytest.mark.parametrize(
    ("early_stop", "limit", "passed", "traced"), [(1, 0, 0, 0), (1, 0, 1, 1), (1, 1, 0, 1), (0, 0, 0, 1)]
)
def test_attempt_control_traces_no_failure_that_is_withheld(early_stop, limit, passed, traced):
    block = AttemptControl(core(nr="uci", retries=2))

    @simulate(block)
    async def _(bench):
        tracebacks, conclusions = bench.receive(block.tracebacks), bench.receive(block.conclusions)
        bench.set(block.attempts.limit, limit)
        await bench.pulse(block.outcomes, {"passed": passed, "early_stop": early_stop})
        await bench.tick(3)
        assert (len(tracebacks), len(conclusions)) == (traced, 1 - traced)


BEST, OTHER = 0, 1  # slots, which serve as the margins of their paths too


@pytest.mark.parametrize(
    ("keys", "retries", "passing", "plausible", "traced", "concluded"),
    [
        ({}, 0, OTHER, 1, [(OTHER, 0)], "passed final"),
        ({}, 0, None, 1, [(BEST, 0)], ""),
        ({}, 1, None, 1, [], ""),
        ({"frames": 3}, 1, OTHER, 1, [(OTHER, 1)], "passed candidate final"),
        ({"frames": 3}, 2, None, 1, [], "final"),
        ({"list_size": 1}, 1, OTHER, 1, [], "passed candidate final"),
        ({"guard": True}, 0, BEST, 1, [(BEST, 0)], "passed final"),
        ({"guard": True}, 0, OTHER, 1, [(BEST, 0), (OTHER, 1)], "passed candidate final"),
        ({"guard": True}, 0, OTHER, 0, [(BEST, 0), (OTHER, 1)], ""),
        ({"guard": True, "frames": 3}, 2, OTHER, 0, [(OTHER, 1)], "final"),
    ],
)
def test_attempt_control(keys, retries, passing, plausible, traced, concluded):
    """`passing` is the slot that passes the CRC, and `traced` lists each traceback's slot and `candidate`."""
    p = core(retries=2, **keys)
    block, context = AttemptControl(p), p.contexts[-1]

    @simulate(block)
    async def _(bench):
        tracebacks, requests, conclusions = map(bench.receive, (block.tracebacks, block.requests, block.conclusions))
        bench.drive(block.attempts, retries=retries, limit=2)
        outcome = {"context": context, "passed": passing is not None, "best": BEST, "chosen": passing or BEST}
        await bench.pulse(block.outcomes, outcome)
        for slot, _ in traced:
            await bench.tick(3)
            assert not conclusions
            bench.set(block.judgement, {"plausible": plausible, "measures": {"margin": slot} if p.guard else {}})
            await bench.pulse(block.traced)
        await bench.tick(4)
        assert [(each.slot, each.candidate) for each in tracebacks] == traced
        [(verdict, final)] = (each.values() for each in conclusions)
        flags = {"passed": verdict.passed, "candidate": verdict.candidate, "final": final}
        assert [name for name, flag in flags.items() if flag] == concluded.split()
        assert (verdict.context, verdict.retries) == (context, retries)
        assert requests == ([] if final else [{"context": context, "retries": retries}])
        assert not p.guard or verdict.measures.margin == (OTHER if verdict.candidate else BEST)


@pytest.mark.parametrize("frames", [1, 3])
def test_delivery_gives_out_each_final_verdict_once(frames):
    block = Delivery(core(frames=frames, retries=3))

    @simulate(block)
    async def _(bench):
        verdicts, delivered = bench.receive(block.o, stall=0.7), bench.receive(block.delivered)
        for context in range(frames):
            await bench.pulse(block.conclusions, {"verdict": {"context": context, "retries": 1}})
        await bench.tick(5)
        assert not verdicts
        await bench.pulse(block.abandoned, 0)
        for context in range(1, frames):
            await bench.pulse(block.conclusions, {"verdict": {"context": context, "retries": 2}, "final": 1})
        await bench.tick(15 * frames)
        assert sorted((each.context, each.retries) for each in verdicts) == [(0, 1), (1, 2), (2, 2)][:frames]
        assert (delivered, delivered.cycles) == (verdicts, verdicts.cycles)


@pytest.mark.parametrize("frames", [5, 9])
def test_delivery_keeps_two_segments_together_in_whatever_order_blocks_finish(frames):
    block = Delivery(segmented(core(frames=frames)))

    @simulate(block)
    async def _(bench):
        verdicts = bench.receive(block.o, stall=0.4)
        for finishing in list(permutations(range(5)))[::5]:
            # Blocks 0 and 1 are one frame, and so are 3 and 4. Each may finish before the next is admitted.
            contexts, admitted = bench.random.sample(range(frames), 5), 0
            verdicts.clear()
            for number in finishing:
                while admitted <= number:
                    await bench.pulse(block.admitted, {"context": contexts[admitted], "leads": admitted in (0, 3)})
                    admitted += 1
                await bench.pulse(block.conclusions, {"verdict": {"context": contexts[number]}, "final": 1})
                await bench.tick(bench.random.choice([0, 0, 4]))
            await bench.until(lambda: len(verdicts) == 5)
            order = "".join(str(contexts.index(each.context)) for each in verdicts)
            assert order in {"".join(frames) for frames in permutations(["01", "2", "34"])}, finishing


def test_delivery_lets_other_frames_pass_a_first_segment_that_waits():
    block = Delivery(segmented(core(frames=3)))

    @simulate(block)
    async def _(bench):
        verdicts = bench.receive(block.o)
        for context in range(3):
            await bench.pulse(block.admitted, {"context": context, "leads": context == 0})
        for context in (0, 2, 1):
            await bench.pulse(block.abandoned, context)
            await bench.tick(5)
        assert [each.context for each in verdicts] == [2, 0, 1]


@pytest.mark.parametrize("frames", [1, 2])
def test_guard_unit_judges_a_path_that_comes_before_or_after_the_calibration(frames):
    keys = {"guard": True, "retries": 8, "frames": frames}
    p, scheme, rng = core(**keys), design(**keys).scheme, np.random.default_rng(0)
    block, (calibrating, _, judging) = GuardUnit(p, lanes=4), guard_cycles(p)
    assert calibrating > p.words + judging, "no path would come too early"

    @simulate(block)
    async def _(bench):
        plausible = set()
        for number, wait in enumerate([0, calibrating, 0]):
            context = number % frames
            sent, other = scheme.blocks(rng.integers(0, 2, (2, scheme.payload_bits), np.uint8))[:, 0]
            llrs = np.rint(rng.normal(1 - 2.0 * polar_transform(sent), 0.4) * 4 * (number + 1)).astype(int)
            best, candidate = (sent, other) if number else (other, sent)
            model = BlockGuard(design(**keys).guard, llrs, best)
            await bench.until(block.may_load)
            for write in channel_writes(llrs, 4, len(scheme.code.information)):
                await bench.pulse(block.load, write)
            loaded = bench.cycle - 1
            await bench.pulse(block.admitted, {"context": context})
            await bench.tick(wait)
            for attempt, bits in enumerate([best, candidate]):
                bench.set(block.retries, attempt)
                await bench.pulse(
                    block.tracebacks, {"context": context, "last_word": p.words - 1, "candidate": attempt}
                )
                for word in reversed(range(p.words)):
                    await bench.pulse(block.words, {"word": word, "bits": mask(bits.reshape(-1, p.pes)[word])})
                due = max(bench.cycle - 1 + judging, loaded + calibrating + Judge.latency)
                await bench.until(block.done)
                assert bench.cycle == due
                judgement = bench.get(block.judgement)
                assert judgement == {
                    "plausible": model.accepts(bits, attempt),
                    "measures": model.measure(bits)._asdict(),
                }
                plausible.add(judgement.plausible)
        assert plausible == {0, 1}
