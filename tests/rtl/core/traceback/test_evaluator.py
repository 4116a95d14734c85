"""Which paths are traced back, and which of them is the result."""

import pytest

from dlscl_rtl.core.traceback.evaluator import Evaluator
from tests.rtl.bench import simulate
from tests.rtl.designs import core

BEST, OTHER = 0, 1  # paths, whose indices serve as their margins too


@pytest.mark.parametrize(("abortable", "passed", "traced"), [(1, 0, 0), (1, 1, 1), (0, 0, 1)])
def test_evaluator_traces_no_failure_that_is_withheld(abortable, passed, traced):
    block = Evaluator(core(nr="uci", list_size=2, retries=2))

    @simulate(block)
    async def _(bench):
        tracebacks, evaluations = bench.receive(block.tracebacks), bench.receive(block.evaluations)
        bench.set(block.attempts.attempt, {"abortable": abortable})
        await bench.pulse(block.outcomes, {"passed": passed})
        await bench.tick(3)
        assert (len(tracebacks), len(evaluations)) == (traced, 1 - traced)


@pytest.mark.parametrize(("retries", "chosen", "traced"), [(0, OTHER, 1), (1, BEST, 1), (1, OTHER, 0)])
def test_evaluator_takes_only_the_best_path_of_a_retry_for_any_rnti(retries, chosen, traced):
    block = Evaluator(core(nr="uci", list_size=2, retries=2, guard=True))

    @simulate(block)
    async def _(bench):
        evaluations, selections = bench.receive(block.evaluations), bench.receive(block.selections)
        bench.set(block.attempts.attempt, {"retries": retries})
        bench.set(block.judgement, {"plausible": 1})
        bench.serve(block.traced, int, block.tracebacks.valid)
        await bench.pulse(block.outcomes, {"passed": 1, "best": BEST, "chosen": chosen, "any_rnti": 1, "mask": 77})
        await bench.tick(6)
        assert [each.passed for each in evaluations] == [traced]
        assert [each.mask for each in selections if each.passed] == [77] * traced


@pytest.mark.parametrize(
    ("keys", "retries", "passing", "plausible", "traced", "selected"),
    [
        ({}, 0, OTHER, 1, [(OTHER, 0)], ["passed"]),
        ({}, 0, None, 1, [(BEST, 0)], [""]),
        ({}, 1, None, 1, [], []),
        ({"frames": 3}, 1, OTHER, 1, [(OTHER, 1)], ["passed candidate"]),
        ({"frames": 3}, 2, None, 1, [], []),
        ({"list_size": 1}, 1, OTHER, 1, [], ["passed candidate"]),
        ({"guard": True}, 0, BEST, 1, [(BEST, 0)], ["passed"]),
        ({"guard": True}, 0, OTHER, 1, [(BEST, 0), (OTHER, 1)], ["", "passed candidate"]),
        ({"guard": True}, 0, OTHER, 0, [(BEST, 0), (OTHER, 1)], [""]),
        ({"guard": True, "frames": 3}, 2, OTHER, 0, [(OTHER, 1)], []),
    ],
)
def test_evaluator(keys, retries, passing, plausible, traced, selected):
    """`passing` is the path that passes the CRC, and `traced` lists each traceback's path and `candidate`."""
    p = core(retries=2, **keys)
    block, context, bank = Evaluator(p), p.contexts[-1], p.banks[-1]

    @simulate(block)
    async def _(bench):
        tracebacks, selections, evaluations = map(
            bench.receive, (block.tracebacks, block.selections, block.evaluations)
        )
        bench.set(block.attempts.attempt, {"bank": bank, "retries": retries})
        outcome = {"context": context, "passed": passing is not None, "best": BEST, "chosen": passing or BEST}
        await bench.pulse(block.outcomes, outcome)
        for index, _ in traced:
            await bench.tick(3)
            assert not evaluations and bench.get(block.retries) == retries
            bench.set(block.judgement, {"plausible": plausible, "measures": {"margin": index} if p.guard else {}})
            await bench.pulse(block.traced)
        await bench.tick(4)
        assert [(each.path_index, each.candidate) for each in tracebacks] == traced
        assert all((each.context, each.bank) == (context, bank) for each in tracebacks)
        assert [" ".join(name for name in ("passed", "candidate") if each[name]) for each in selections] == selected
        for each in selections:
            assert each.bank == bank and (not p.guard or each.measures.margin == (OTHER if each.candidate else BEST))
        [evaluation] = evaluations
        assert (evaluation.context, evaluation.attempt.bank, evaluation.attempt.retries) == (context, bank, retries)
        assert evaluation.passed == any(each.passed for each in selections)
