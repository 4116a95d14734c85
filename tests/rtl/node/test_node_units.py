"""The node units and their parts equal the model, and take the cycles that they state."""

import numpy as np
import pytest

from dlscl.decoding import nodes
from dlscl.decoding.arithmetic import disagreement
from dlscl.decoding.attempt import Attempt
from dlscl.decoding.sorter import prune
from dlscl_rtl.node.list_unit import GAP_DELAY, ListNodeUnit
from dlscl_rtl.node.path_metric import PathMetricUnit
from dlscl_rtl.node.phases import NodePhases, node_cycles
from dlscl_rtl.node.reliability import ReliabilityUnit
from dlscl_rtl.node.single_unit import SingleNodeUnit, single_node_cycles
from dlscl_rtl.node.sorter import Sorter
from dlscl_rtl.spec.kinds import Kind, rules
from tests.rtl.bench import Transfers, bits_of, mask, simulate, to_llrs
from tests.rtl.designs import core, design

POSITION = 16  # of every node here


def decided_nodes(p):
    return [(rule, size) for rule in rules(p) if rule.decided for size in rule.sizes]


def request_for(p, rule, size, llrs=(), metrics=(), context=0):
    """A node's LLRs `[paths, size]` lie evenly spread among junk, and the places behind the paths are empty."""
    stride, paths = p.limits.size // size, []
    for index in p.path_indices:
        lanes = np.full(p.limits.size, -1)
        lanes[::stride] = llrs[index] if index < len(llrs) else 0
        metric = {"value": metrics[index]} if index < len(llrs) else {"value": 3, "empty": 1}
        paths.append({"llrs": to_llrs(lanes), "metric": metric, "owner": p.list_size - 1 - index})
    return {
        "context": context,
        "used": mask(lane % stride == 0 for lane in range(p.limits.size)),
        **{trait: getattr(rule, trait) for trait in ("repeats", "repairs", "frozen")},
        "forks": rule.forks(size),
        "fork_position": POSITION + rule.first_fork(size),
        "paths": paths,
    }


class OneNode(Attempt):
    """The model's decision on one node, for a list that enters it with these `metrics`."""

    def __init__(self, design, rule, llrs, metrics, inverted=()):
        self._numbers, self._list_size, self._inverted = design.numbers, design.decoder.list_size, inverted
        self.bits, self.metrics, self.gaps = np.zeros((len(llrs), 32), np.uint8), metrics, {}
        self.floor, self.dropped = 0, {}
        size = llrs.shape[1]
        forks = range(POSITION + rule.first_fork(size), POSITION + size)[: rule.forks(size)]
        self.words, self.origins = self._decide(nodes.Node(nodes.Kind(rule.kind.value), POSITION, size, forks), llrs)


def random_llrs(rng, p, paths, size):
    """Small ones that tie, or any."""
    limit = rng.choice([2, 2 ** (p.llr_bits - 1) - 1])
    return rng.integers(-limit, limit + 1, (paths, size))


def count(transfers, context):
    return sum(each["context"] == context for each in transfers)


def codeword_of(p, path, size):
    return bits_of(path.codeword, p.limits.size)[:: p.limits.size // size]


@pytest.mark.parametrize(
    "keys",
    [
        {"list_size": 4},
        {"nodes": "leaf"},
        {"list_size": 4, "frames": 4},
        {"nodes": "leaf", "frames": 4},
        {"strategy": "prune", "retries": 2, "frames": 2, "repetition_size": 2},
    ],
    ids=["fast", "leaves", "interleaved", "interleaved-leaves", "inverting"],
)
def test_list_node_unit(keys):
    keys = keys | {"metric_bits": 7}  # so that metrics saturate
    p, rng, cases = core(**keys), np.random.default_rng(0), []
    block, inverted = ListNodeUnit(p), {POSITION + 1} if p.shifts_pruning else ()
    for rule, size in rng.permutation(decided_nodes(p) * 5):
        paths = p.list_size if p.shifts_pruning else rng.choice([1, p.list_size // 2, p.list_size, p.list_size])
        llrs, metrics = random_llrs(rng, p, paths, size), rng.integers(0, rng.choice([3, 128]), paths)
        metrics -= metrics.min()
        request = request_for(p, rule, size, llrs, metrics, rng.choice(p.contexts))
        cases.append((rule, size, request, OneNode(design(**keys), rule, llrs, metrics, inverted)))

    @simulate(block)
    async def _(bench):
        loads, decisions = Transfers(), bench.receive(block.o)
        if p.shifts_pruning:
            bench.serve(block.forks.flip, lambda position: position in inverted, block.forks.position)
            gaps = bench.receive(block.forks.gaps)
        for _, _, request, _ in cases:  # a context has one node at a time
            await bench.until(lambda own=request["context"]: count(loads, own) == count(decisions, own))
            await bench.tick(bench.random.random() < 0.3)
            await bench.pulse(block.i, request)
            loads.note(bench.cycle - 1, request)
        await bench.until(lambda: len(decisions) == len(cases))
        ends = [start + node_cycles(p, *case[:2]) for case, start in zip(cases, loads.cycles, strict=True)]
        assert sorted(ends) == decisions.cycles
        overlap = any(start + 1 < end for start, end in zip(loads.cycles[1:], ends, strict=False))
        assert overlap == (p.frames > 1) or p.limits.size == 1
        for (rule, size, request, model), start, end in zip(cases, loads.cycles, ends, strict=True):
            decision = decisions[decisions.cycles.index(end)]
            paths = [path for path in decision.paths if not path.metric.empty]
            where = f"{rule.kind} of {size}, loaded in cycle {start}"
            assert decision.context == request["context"], where
            assert [codeword_of(p, path, size) for path in paths] == model.words.tolist(), where
            assert [path.metric.value for path in paths] == model.metrics.tolist(), where
            assert [(path.origin, path.owner) for path in paths] == [(o, p.list_size - 1 - o) for o in model.origins], (
                where
            )
        if p.shifts_pruning:
            assert await bench.until(block.forks.settled) <= GAP_DELAY
            expected = [(request["context"], *gap) for _, _, request, model in cases for gap in model.gaps.items()]
            found = [tuple(gap.values()) for gap in gaps if gap.position not in inverted]
            assert sorted(found, key=lambda gap: gap[0]) == sorted(expected, key=lambda gap: gap[0])


@pytest.mark.parametrize("keys", [{"pes": 8, "repetition_size": 4, "frames": 3}, {"nodes": "leaf"}], ids=str)
def test_single_node_unit(keys):
    p, rng = core(list_size=1, **keys), np.random.default_rng(0)
    block = SingleNodeUnit(p)
    cases = [(rule, size, random_llrs(rng, p, 1, size), rng.choice(p.contexts)) for rule, size in decided_nodes(p) * 8]

    @simulate(block)
    async def _(bench):
        requests = [request_for(p, rule, size, llrs, [0], context) for rule, size, llrs, context in cases]
        loads, decisions = bench.send(block.i, requests, pause=0.3), bench.receive(block.o)
        await bench.until(lambda: len(decisions) == len(cases))
        for (rule, size, llrs, context), decision, start, end in zip(
            cases, decisions, loads.cycles, decisions.cycles, strict=True
        ):
            model = OneNode(design(list_size=1, **keys), rule, llrs, np.zeros(1, int))
            found = (codeword_of(p, decision.paths[0], size), decision.context, end - start)
            assert found == (model.words[0].tolist(), context, single_node_cycles(rule, size)), f"cycle {start}"


@pytest.mark.parametrize(("unit", "list_size"), [(SingleNodeUnit, 1), (ListNodeUnit, 2)])
def test_a_frozen_bit_is_zero_whatever_its_llr_says(unit, list_size):
    p = core(nr="uci", list_size=list_size, nodes="fast", node_size=2)
    block, rule = unit(p), next(rule for rule in rules(p) if rule.is_parity)

    @simulate(block)
    async def _(bench):
        decisions = bench.receive(block.o)
        for llr, penalty in [(5, 0), (-5, 5)]:
            await bench.pulse(block.i, request_for(p, rule, 1, [[llr]], [0]))
            await bench.until(lambda: decisions)
            path = decisions.pop().paths[0]
            assert (codeword_of(p, path, 1), path.metric.value) == ([0], penalty if p.forks else 0)


@pytest.mark.parametrize(
    ("keys", "kind", "size", "second", "expected"),
    [
        ({}, Kind.RATE0, 4, 2, "search update"),
        ({}, Kind.REPETITION, 2, 3, "search update fork"),
        ({}, Kind.RATE1, 2, 5, "search update fork update fork"),
        ({}, Kind.SPC, 4, 8, "search repair update fork update fork update fork"),
        ({"nodes": "leaf"}, Kind.RATE0, 1, 1, "update"),
        ({"nodes": "leaf"}, Kind.REPETITION, 1, 2, "update fork"),
        ({"frames": 2}, Kind.RATE0, 4, 1, "search update rest"),
        ({"frames": 2}, Kind.RATE1, 2, 1, "search update fork update fork"),
        ({"frames": 2}, Kind.SPC, 4, 1, "search repair rest update fork update fork update fork"),
    ],
)
def test_node_phases_of_two_nodes(keys, kind, size, second, expected):
    """The `second` node is loaded in that cycle: with a lone frame's decision, or else right after the first."""
    p, expected = core(list_size=4, **keys), expected.split()
    block, rule = NodePhases(p), next(rule for rule in rules(p) if rule.kind is kind)

    @simulate(block)
    async def _(bench):
        seen, done, forks = [], [], []
        for cycle in range(second + len(expected) + 2):
            context = p.contexts[-1] * (cycle > 0)
            bench.offer(block.i, request_for(p, rule, size, context=context) if cycle in (0, second) else None)
            assert bench.get(block.i.ready) or cycle not in (0, second)
            search, update, fork = (bench.get(port) for port in (block.search, block.update, block.fork))
            phases = [
                (search, "search" if search.opens and p.limits.size > 1 else None),
                (update, "repair" if update.action.repairs else "update"),
                (fork, "fork" if fork.action.forks else "rest"),
            ]
            seen += [(cycle, each.context, name) for each, name in phases if each.valid and name]
            forks += [(fork.context, fork.fork_position)] * (fork.valid and fork.action.forks)
            done += [cycle] * bench.get(block.done)
            await bench.tick()
        loads = [(0, 0), (second, p.contexts[-1])]
        due = [(start + step, context, name) for start, context in loads for step, name in enumerate(expected, 1)]
        assert sorted(seen) == sorted(due)
        assert done == [start + node_cycles(p, rule, size) for start, _ in loads]
        positions = [POSITION + rule.first_fork(size) + number for number in range(expected.count("fork"))]
        assert sorted(forks, key=lambda each: each[0]) == [(context, at) for _, context in loads for at in positions]


def test_reliability_unit_of_a_lone_frame():
    p, rng = core(pes=8), np.random.default_rng(0)
    block = ReliabilityUnit(p)

    @simulate(block)
    async def _(bench):
        for stride in [1, 2, 1, 4, 8, 8] * 2:
            llrs = random_llrs(rng, p, 1, 8)[0]
            own = llrs[::stride]
            bench.drive(block, llrs=to_llrs(llrs), used=mask(lane % stride == 0 for lane in range(8)))
            await bench.pulse(block.load)
            for index in np.argsort(abs(own), kind="stable"):
                await bench.pulse(block.search)
                assert bench.get(block.least_reliable) == {"magnitude": abs(own[index]), "lane": index * stride}
                assert bench.get(block.penalties) == {
                    "zeros": disagreement(own, 0),
                    "ones": disagreement(own, 1),
                }


def test_reliability_unit_searches_two_nodes_in_alternate_cycles():
    block, nodes = ReliabilityUnit(core(frames=2)), np.array([[5, -1, 7, 3], [-2, 9, 0, -4]])

    @simulate(block)
    async def _(bench):
        bench.drive(block, used=0b1111, search=1)
        for llrs in nodes:
            bench.set(block.llrs, to_llrs(llrs))
            await bench.pulse(block.load)
        for lanes in np.argsort(abs(nodes)).T:
            for llrs, lane in zip(nodes, lanes, strict=True):
                assert bench.get(block.least_reliable) == {"magnitude": abs(llrs[lane]), "lane": lane}
                await bench.tick()


def test_path_metric_unit_through_an_spc_node():
    block, weakest = PathMetricUnit(core()), {"magnitude": 2, "lane": 3}

    def summary(path):
        return path.metric.value, path.codeword

    @simulate(block)
    async def _(bench):
        bench.set(block.loaded, {"metric": {"value": 10}, "codeword": 0b0001})
        await bench.pulse(block.opens)
        bench.drive(block, action={"repairs": 1, "keeps_parity": 1}, ends_early=1, own_least=weakest)
        assert summary(bench.get(block.following)) == (10 + 2, 0b1001)
        await bench.tick()

        # The challenger flips lane 1, and lane 3 back, which refunds the repair.
        bench.drive(block, action={"forks": 1, "keeps_parity": 1}, ends_early=0, least_of_all=weakest)
        bench.set(block.next_least, {"magnitude": 7, "lane": 1})
        await bench.tick()
        challenger = bench.get(block.challenger)
        assert summary(bench.get(block.incumbent).path) == (12, 0b1001)
        assert summary(challenger.path) == (12 + 7 - 2, 0b0011)
        bench.drive(block, replaced=1, rival=challenger)
        assert summary(bench.get(block.following)) == (17, 0b0011)
        await bench.tick()

        # Its own challenger pays for lane 3 again.
        bench.drive(block, replaced=0, rival={}, next_least={"magnitude": 9, "lane": 2})
        await bench.tick()
        assert summary(bench.get(block.challenger).path) == (17 + 9 + 2, 0b1111)


@pytest.mark.parametrize(("metric", "path", "challenger"), [(5, 8, 25), (250, 253, 255), (None, 255, 255)])
def test_path_metric_unit_saturates_at_a_repetition_node(metric, path, challenger):
    block, empty = PathMetricUnit(core()), metric is None

    @simulate(block)
    async def _(bench):
        bench.set(block.loaded, {"metric": {"value": metric or 0, "empty": empty}})
        await bench.pulse(block.opens)
        bench.drive(block, action={"repeats": 1, "forks": 1}, penalties={"zeros": 20, "ones": 3})
        assert bench.get(block.keys) == {
            "path": {"value": path, "empty": empty},
            "challenger": {"value": challenger, "empty": empty},
        }
        await bench.tick()
        assert bench.get(block.following).codeword == 0b1111


@pytest.mark.parametrize("list_size", [1, 2, 4, 8])
def test_sorter(list_size):
    block, rng, empty = Sorter(list_size=list_size, bits=4), np.random.default_rng(0), 15

    @simulate(block)
    async def _(bench):
        for _ in range(40):
            paths = max(list_size >> rng.choice([0, 0, 1, 2]), 1)
            incumbents = rng.integers(0, 4, paths)
            challengers = incumbents + rng.integers(0, 4, paths)
            rest = [empty] * (list_size - paths)
            bench.drive(block, incumbents=[*incumbents, *rest], challengers=[*challengers, *rest])
            await bench.tick()
            kept, dropped = prune(incumbents, challengers, list_size)
            winners = [1 << each - paths if each >= paths else 0 for each in kept]
            assert bench.get(block.beaten) == winners + [0] * (list_size - len(kept))
            if paths == list_size:
                assert bench.get(block.rivals) == [1 << each - paths for each in np.maximum(kept, dropped)]
