"""Handing out banks and contexts, and the policy of retrying and stopping."""

import pytest

from dlscl_rtl.core.scheduler import Scheduler
from dlscl_rtl.core.turnstile import Turnstile
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import only, simulate
from tests.rtl.designs import core


async def admit(bench, block, **options):
    await bench.until(block.loading.valid)
    await bench.pulse(block.jobs, {"options": options})
    await bench.tick()


def attempt_in(bench, block, context):
    bench.set(block.attempts.context, context)
    return bench.get(block.attempts.attempt)


async def evaluate(bench, block, context, *, passed):
    evaluation = {"context": context, "attempt": attempt_in(bench, block, context), "passed": passed}
    await bench.pulse(block.evaluations, evaluation)
    return evaluation


@pytest.mark.parametrize("frames", [1, 3])
def test_scheduler_admits_a_job_only_to_a_vacant_context_and_loads_only_a_free_bank(frames):
    block = Scheduler(core(frames=frames, retries=3))

    @simulate(block)
    async def _(bench):
        admitted, launched = bench.receive(block.admitted), bench.receive(block.launched)
        orders = bench.receive(block.orders, stall=0.5)
        for limit in range(frames):
            await admit(bench, block, limit=limit)
        bench.send(block.jobs, [{"options": {"limit": frames}}])
        await bench.tick(10)
        assert sorted(each.context for each in orders) == list(range(frames)) and len(admitted) == frames
        await evaluate(bench, block, frames // 2, passed=1)
        await bench.until(lambda: len(orders) == frames + 1)
        assert (orders[-1].context, sorted(admitted)) == (frames // 2, list(range(frames + 1)))
        assert orders == launched and launched.cycles == [cycle + 1 for cycle in admitted.cycles]
        assert [(each.bank, each.what, each.retries) for each in orders] == [(at, Pass.FIRST, 0) for at in admitted]
        assert attempt_in(bench, block, frames // 2).options.limit == frames

        await bench.tick(5)
        assert not bench.get(block.loading.valid)
        await bench.pulse(block.released, admitted[frames // 2])
        await bench.until(block.loading.valid, limit=3)
        assert bench.offered(block.loading) == admitted[frames // 2]


def test_scheduler_puts_retries_first_and_ends_what_cannot_start():
    block, retry = Scheduler(core(frames=3, retries=3)), {"context": 0, "what": Pass.RETRY, "position": 9}

    @simulate(block)
    async def _(bench):
        orders, endings = bench.receive(block.orders), bench.receive(block.endings)
        await admit(bench, block, limit=2)
        bench.send(block.jobs, [{}, {"void": 1}])
        await bench.pulse(block.answers, retry)
        await bench.tick(6)
        await bench.pulse(block.answers, {"context": 0, "what": Pass.REPLAY})
        attempt = attempt_in(bench, block, 0)
        assert (attempt.bank, attempt.retries, attempt.options.limit) == (0, 1, 2)  # a replay is no retry
        await bench.pulse(block.answers, {"context": 0, "what": Pass.GIVE_UP})
        await bench.tick(3)
        passes = [(0, Pass.FIRST), (0, Pass.RETRY), (1, Pass.FIRST), (0, Pass.REPLAY)]
        assert [(each.context, each.what) for each in orders] == passes
        assert orders[1] == retry | {"bank": 0, "retries": 1}
        assert endings == [{"bank": 2, "retries": 0}, {"bank": 0, "retries": 1}]


@pytest.mark.parametrize(("limit", "passes_at", "retries"), [(0, None, 0), (2, 0, 0), (2, 1, 1), (2, None, 2)])
def test_scheduler_retries_until_an_attempt_passes_or_the_limit_is_reached(limit, passes_at, retries):
    block = Scheduler(core(frames=2, retries=3))

    @simulate(block)
    async def _(bench):
        orders, requests, endings = map(bench.receive, (block.orders, block.requests, block.endings))
        await admit(bench, block, limit=3)
        await admit(bench, block, limit=limit)
        for number in range(retries):
            failed = only(await evaluate(bench, block, 1, passed=0), "context", "attempt")
            assert [failed | {"started": 0}] == requests[number:] and not endings
            await bench.pulse(block.answers, {"context": 1, "what": Pass.RETRY})
        await evaluate(bench, block, 1, passed=passes_at is not None)
        assert (endings, len(requests), len(orders)) == ([{"bank": 1, "retries": retries}], retries, 2 + retries)


def test_scheduler_holds_an_answer_and_a_job_off_during_an_evaluation():
    block = Scheduler(core(frames=3, retries=3))

    @simulate(block)
    async def _(bench):
        endings, _ = bench.receive(block.endings), bench.receive(block.orders)
        for _ in range(2):
            await admit(bench, block, limit=3)
        bench.send(block.answers, [{"context": 0, "what": Pass.GIVE_UP}])
        bench.send(block.jobs, [{"void": 1}])
        await evaluate(bench, block, 1, passed=1)
        await bench.tick(3)
        assert [each.bank for each in endings] == [1, 0, 2]


@pytest.mark.parametrize(
    ("early_stop", "limit", "is_leaf", "aborts"),
    [(1, 0, None, 1), (0, 0, None, 0), (1, 2, None, 0), (1, 2, 0, 0), (1, 2, 1, 1), (1, 1, 0, 1), (0, 2, 1, 0)],
)
def test_scheduler_aborts_only_an_attempt_on_which_nothing_depends(early_stop, limit, is_leaf, aborts):
    block = Scheduler(core(nr="uci", frames=2, retries=3))

    @simulate(block)
    async def _(bench):
        aborted, _ = bench.receive(block.aborts), bench.receive(block.orders)
        await admit(bench, block, limit=limit, early_stop=early_stop)
        await admit(bench, block, limit=3, early_stop=1)
        if is_leaf is not None:
            await bench.pulse(block.answers, {"what": Pass.RETRY, "is_leaf": is_leaf})
        await bench.tick(2)
        for context in range(2):
            await bench.pulse(block.failing, context)
        await bench.tick(2)
        assert aborted == [0] * aborts


WAVES = {"frames": 3, "retries": 5, "strategy": "prune", "waves": (4,)}


async def turn_of(bench, block, context):
    bench.set(block.turns.context, context)
    await bench.tick(2)
    return bench.get(block.turns.is_due), bench.get(block.turns.is_surplus)


def test_scheduler_spreads_a_wave_over_vacant_contexts_and_counts_up_to_the_accepted_retry():
    block = Scheduler(core(**WAVES))

    @simulate(block)
    async def _(bench):
        orders, counted, endings = map(bench.receive, (block.orders, block.counted, block.endings))
        await admit(bench, block, limit=5)
        await evaluate(bench, block, 0, passed=0)
        for started in range(3):
            await bench.tick(3)
            await bench.pulse(block.answers, {"what": Pass.RETRY, "started": started, "position": 10 + started})
        await bench.tick()
        assert [(each.context, each.retries) for each in orders[1:]] == [(1, 1), (2, 2), (0, 3)]
        assert [await turn_of(bench, block, context) for context in (1, 2, 0)] == [(1, 0), (0, 0), (0, 0)]
        await evaluate(bench, block, 1, passed=1)
        for context in (2, 0):
            assert await turn_of(bench, block, context) == (1, 1) and not endings
            await evaluate(bench, block, context, passed=0)
        assert endings == [{"bank": 0, "retries": 1}] and [each.position for each in counted] == [10]


def test_scheduler_gives_a_waiting_first_attempt_the_context_of_a_block_that_has_another():
    block = Scheduler(core(**WAVES | {"frames": 2}))

    @simulate(block)
    async def _(bench):
        orders, endings = bench.receive(block.orders), bench.receive(block.endings)
        await admit(bench, block, limit=5)
        await bench.tick(3)
        await bench.pulse(block.answers, {"what": Pass.RETRY})
        bench.send(block.jobs, [{}])
        await bench.tick(3)
        await bench.pulse(block.answers, {"what": Pass.RETRY, "started": 1})
        await bench.tick(6)
        assert [(each.context, each.what) for each in orders[1:]] == [(1, Pass.RETRY), (0, Pass.FIRST)] and not endings


def test_turnstile_holds_an_outcome_back_until_it_is_due():
    p = core(**WAVES)
    block, turns = Turnstile(p), [2, 0, 1]

    @simulate(block)
    async def _(bench):
        outcomes = bench.receive(block.o)
        bench.serve(block.turns.is_due, lambda context: turns.index(context) == len(outcomes), block.turns.context)
        bench.serve(block.turns.is_surplus, lambda context: context == 1, block.turns.context)
        sent = bench.send(block.i, [{"context": context, "passed": 1} for context in (1, 0, 2)], pause=0.7)
        await bench.until(lambda: len(outcomes) == 3)
        assert [(each.context, each.passed) for each in outcomes] == [(2, 1), (0, 1), (1, 0)]
        assert outcomes.cycles[0] >= sent.cycles[2] + Turnstile.latency(p)
