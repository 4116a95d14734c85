"""From the node table to the steps of the PE tree."""

from dataclasses import replace
from itertools import pairwise

import pytest

from dlscl_rtl.core.datapath.node_fetch import NodeFetch
from dlscl_rtl.core.datapath.sequencer import Sequencer
from dlscl_rtl.spec.kinds import Kind
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import only, simulate
from tests.rtl.designs import core, design
from tests.rtl.passes import planned_nodes, steps_of
from tests.rtl.tables import serve_tree


def has_ended(nodes):
    return bool(nodes) and nodes[-1].node.kind is Kind.END


@pytest.mark.parametrize(
    "keys", [{}, {"list_size": 1, "payload": 4}, {"frames": 3}, {"frames": 2, "merge_f": True}], ids=str
)
def test_node_fetch_gives_each_frame_its_nodes(keys):
    p, code = core(**keys), design(**keys).polar
    block = NodeFetch(p)

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        bench.set(block.decided, -1)
        bench.send(block.orders, [{"context": context, "bank": context + 1} for context in p.contexts])
        offered = bench.receive(block.o, stall=0.3)
        await bench.until(lambda: sum(each.node.kind is Kind.END for each in offered) == p.frames)
        for context in p.contexts:
            own = [each for each in offered if each.node.context == context]
            for found, expected in zip(own, planned_nodes(p, code, context), strict=True):
                assert only(found.node, *expected.node) == expected.node
                assert only(found, "top", "from_channel", "needed") == only(expected, "top", "from_channel", "needed")


def test_node_fetch_lets_a_frame_pass_one_that_waits_for_its_decision():
    p = core(frames=2)
    block = NodeFetch(p)

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, design().polar)
        bench.set(block.decided, 0b10)
        bench.send(block.orders, [{"context": 0}, {"context": 1}])
        offered = bench.receive(block.o)
        await bench.until(lambda: has_ended(offered))
        assert [each.node.context for each in offered].count(0) == 1
        bench.set(block.decided, 0b01)
        await bench.until(block.o.valid, limit=4)
        assert bench.offered(block.o).node.context == 0


@pytest.mark.parametrize("frames", [1, 2])
def test_node_fetch_ends_an_aborted_pass_at_a_word_and_the_next_in_full(frames):
    p, code, context = replace(core(frames=frames, nodes="leaf"), terminates_early=True), design().polar, frames - 1
    block = NodeFetch(p)

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        bench.set(block.decided, -1)
        offered = bench.receive(block.o)
        await bench.pulse(block.orders, {"context": context})
        await bench.until(lambda: len(offered) == 2)
        await bench.pulse(block.aborts, context)
        await bench.until(lambda: has_ended(offered))
        end = offered[-1]
        assert end.top == 0 and end.node.position % p.pes == 0
        assert end.node.position <= offered[2].node.position + p.pes < p.length

        offered.clear()
        await bench.pulse(block.orders, {"context": context})
        await bench.until(lambda: has_ended(offered))
        assert offered[-1].node.position == p.length


def test_node_fetch_knows_the_bits_up_to_a_flip():
    p, code = core(retries=1), design().polar
    block, first = NodeFetch(p), next(planned_nodes(p, code)).node.position

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        offered = bench.receive(block.o)
        for flip in code.information[::2]:
            offered.clear()
            await bench.pulse(block.orders, {"what": Pass.RETRY, "position": flip})
            await bench.until(lambda: has_ended(offered))
            nodes = [each.node for each in offered]
            known = [node for node in nodes if node.kind is Kind.KNOWN]
            assert [at for node in known for at in range(node.position, node.position + node.size)] == [
                *range(first, flip + 1)
            ]
            assert [node for node in nodes if node.flipped] == known[-1:]
            assert all(node.in_retry and node.position % node.size == 0 for node in nodes)

        offered.clear()
        await bench.pulse(block.orders, {"what": Pass.REPLAY})
        await bench.until(lambda: has_ended(offered))
        words = [(each.node.kind, each.node.in_replay, each.node.position) for each in offered[:-1]]
        assert words == [(Kind.KNOWN, 1, at) for at in range(first - first % p.pes, p.length, p.pes)]


@pytest.mark.parametrize("list_size", [1, 2])
def test_sequencer_issues_the_steps_of_several_frames_back_to_back(list_size):
    p = core(frames=2, list_size=list_size)
    block, nodes = Sequencer(p), list(planned_nodes(p, design().polar, context=1))

    @simulate(block)
    async def _(bench):
        bench.send(block.i, nodes)
        for expected in (step for node in nodes for step in steps_of(p, node)):
            before = bench.get(block.steps.issue)
            await bench.tick()
            step = bench.get(block.steps.issue)
            assert only(step, *expected) | {"node": only(step.node, *expected.node)} == expected
            assert bench.get(block.steps.read) == before


def test_sequencer_holds_a_lone_frame_until_its_decision():
    p, wait = core(nodes="leaf"), 10
    block, nodes = Sequencer(p), list(planned_nodes(p, design().polar))

    @simulate(block)
    async def _(bench):
        bench.send(block.i, nodes)
        await bench.until(block.steps.issue.closes)
        for before, node in pairwise(nodes):
            early = 0
            for _ in range(wait):
                await bench.tick()
                bench.set(block.decided, 0)
                early += bool(bench.get(block.steps.issue.stage))
                assert not bench.get(block.steps.issue.closes)
            # A rate-0 node changes only the metrics, so the next may compute all but its last step meanwhile.
            assert early == (len(steps_of(p, node)) - 1 if before.node.kind is Kind.RATE0 else 0)
            await bench.tick()
            bench.set(block.decided, 1)
            for _ in range(len(steps_of(p, node)) - early - 1):
                await bench.tick()
                bench.set(block.decided, 0)
            assert bench.get(block.steps.issue.closes)
