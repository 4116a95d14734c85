"""The blocks that choose which forks a retry flips."""

from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest

from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.reference import _invert_prunings
from dlscl_rtl.retry.flip_metric_unit import CostParameters, FlipMetricUnit
from dlscl_rtl.retry.fork_monitor import ForkMonitor
from dlscl_rtl.retry.gap_log import GapLog
from dlscl_rtl.retry.scl_flip_unit import SclFlipUnit
from dlscl_rtl.sizing import strategy_of
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import simulate
from tests.rtl.designs import core, design

PRUNE = {"strategy": "prune", "retries": 6}


def serve_costs(bench, port, costs, numbers):
    offsets, penalties = costs.tables(numbers)
    bench.serve(port.offset, offsets.__getitem__, port.position)
    bench.serve(port.penalty, penalties.__getitem__, port.whole_gap)


def test_flip_metric_unit():
    rng, numbers = np.random.default_rng(0), design().numbers
    costs = InversionCosts(7 * rng.random(32), 7 * rng.random(16))
    block = FlipMetricUnit(
        core(**PRUNE), CostParameters(depth=2, forks=12, fraction_bits=1, offset_bits=6, penalty_bits=6)
    )

    @simulate(block)
    async def _(bench):
        serve_costs(bench, block.table, costs, numbers)
        for cost in (0, 700):
            # Past a gap of 31 there is no DSCF penalty.
            gaps = dict(zip(range(20, 32), [0, 31, 32, 255, *rng.integers(0, 40, 8)], strict=True))
            await bench.pulse(block.begin, cost)
            sent = bench.send(block.i, [{"position": at, "gap": gap} for at, gap in gaps.items()], pause=0.2)
            metrics = bench.receive(block.o)
            await bench.until(lambda sent=sent: len(sent) == 12 and bench.get(block.idle))
            await bench.tick()
            assert [(each.metric, each.position) for each in metrics] == costs.rank(gaps, -1, cost, numbers)
            assert metrics.cycles == [cycle + FlipMetricUnit.DELAY for cycle in sent.cycles]


def test_fork_monitor():
    block = ForkMonitor(core(**PRUNE, frames=3), depth=2)
    # Context 0 is in a first attempt, with a plan left over. Context 2 has no room for another flip.
    plans, inverted, counted = [[5], [5], [6, 4]], [[], [5], [4, 6]], [[0, 4, 5, 6, 7], [6, 7], []]

    @simulate(block)
    async def _(bench):
        for context, plan in enumerate(plans):
            await bench.pulse(block.plans, {"context": context, "flips": [{"position": at, "used": 1} for at in plan]})
        bench.set(block.retrying, 0b110)
        bench.set(block.forks.settled, 1)
        for position in (0, 4, 5, 6, 7):
            for context in range(3):
                gap, counts = {"context": context, "position": position, "gap": 9}, position in counted[context]
                bench.drive(block.forks, context=context, position=position)
                await bench.pulse(block.forks.gaps, gap)
                assert bench.get(block.forks.flip) == (position in inverted[context])
                assert (bench.offered(block.o), bench.get(block.settled)) == (gap if counts else None, not counts)


def test_gap_log_plays_back_the_last_pass_of_each_context():
    block = GapLog(core(**PRUNE, frames=5), forks=4)

    @simulate(block)
    async def _(bench):
        played = bench.receive(block.o)
        for counts in ([4, 1, 0, 2, 4], [0, 4, 3, 1, 2]):
            gaps = [
                {"context": c, "position": at, "gap": bench.random.randrange(256)}
                for at in range(4)
                for c in range(5)
                if at < counts[c]
            ]
            for context in range(5):
                await bench.pulse(block.launched, {"context": context})
            for unit, port in enumerate(block.i):
                bench.send(port, [gap for gap in gaps if gap["context"] // block.parameters.frames_per_unit == unit])
            await bench.tick(len(gaps))
            for context in range(5):
                played.clear()
                await bench.pulse(block.play, context)
                await bench.until(lambda: not bench.get(block.busy))
                assert played == [gap for gap in gaps if gap["context"] == context]


def test_gap_log_asserts_that_no_gap_comes_late():
    block = GapLog(core(**PRUNE, frames=2), forks=4)
    with pytest.raises(AssertionError, match="after its log was played"):

        @simulate(block)
        async def _(bench):
            for port, payload in [(block.i[0], {"context": 1}), (block.play, 1), (block.i[0], {"context": 1})]:
                await bench.pulse(port, payload)


@pytest.mark.parametrize(("frames", "depth", "forks"), [(1, 3, 4), (5, 3, 4), (2, 1, 3)])
@pytest.mark.parametrize("waves", [(1,), (2, 3)])
def test_scl_flip_unit_follows_the_reference(frames, depth, forks, waves):
    tiny = design(**PRUNE, frames=frames, depth=depth, waves=waves)
    strategy, positions = strategy_of(tiny), range(20, 20 + forks)
    block, contexts = SclFlipUnit(strategy.parameters, strategy.costs), sorted({0, frames - 1})

    def attempts_of(context):
        """Every attempt of a block that never passes. Its gaps are made up, and often tie."""
        rng = np.random.default_rng(context)

        def attempt(inverted=()):
            return SimpleNamespace(inverted=inverted, gaps={at: rng.integers(3) for at in positions})

        first = attempt()
        return [first, *(retry for _, retry in islice(_invert_prunings(tiny, attempt, first), PRUNE["retries"]))]

    @simulate(block)
    async def _(bench):
        serve_costs(bench, block.table.rows, tiny.inversion_costs, tiny.numbers)
        orders, attempts = (
            bench.receive(block.answers, stall=0.3),
            {context: attempts_of(context) for context in contexts},
        )
        for unit in block.forks:
            bench.set(unit.settled, 1)
        for number in range(min(len(attempts[0]), PRUNE["retries"])):
            for context in contexts:
                attempt, unit = attempts[context][number], block.forks[context // block.parameters.frames_per_unit]
                if not number:
                    await bench.pulse(block.launched, {"context": context, "what": Pass.FIRST})
                for position, gap in attempt.gaps.items():
                    bench.drive(unit, context=context, position=position)
                    await bench.pulse(unit.gaps, {"context": context, "position": position, "gap": gap})
                    assert bench.get(unit.flip) == (position in attempt.inverted)
            for context in contexts:
                failed = {"bank": context, "retries": number, "options": {"limit": PRUNE["retries"]}}
                await bench.pulse(block.requests, {"context": context, "attempt": failed, "started": number})
                await bench.until(lambda: orders)
                order, rest = orders.pop(), attempts[context][number + 1 :]
                assert (order.context, order.what) == (context, Pass.RETRY if rest else Pass.GIVE_UP)
                assert not rest or (order.position, order.is_leaf) == (
                    rest[0].inverted[-1],
                    len(rest[0].inverted) == depth,
                )
                await bench.pulse(block.launched, {"context": context, "what": Pass.RETRY, "retries": number + 1})
        assert max(len(attempt.inverted) for attempt in attempts[0]) > 1 or depth == 1


def test_scl_flip_unit_asserts_that_no_gap_outlives_its_attempt():
    strategy = strategy_of(design(**PRUNE))
    block = SclFlipUnit(strategy.parameters, strategy.costs)
    with pytest.raises(AssertionError, match="outlived its attempt"):

        @simulate(block)
        async def _(bench):
            bench.set(block.forks[0].settled, 1)
            await bench.pulse(block.forks[0].gaps, {})
            await bench.pulse(block.launched, {})
