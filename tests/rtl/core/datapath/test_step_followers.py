"""The blocks that follow the sequencer's steps, each against the plain pass of `tests.rtl.passes`."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from amaranth.lib import data

from dlscl.codes.polar import polar_transform
from dlscl.decoding.arithmetic import FixedPoint
from dlscl_rtl.core.datapath.known_bits import KnownBits
from dlscl_rtl.core.datapath.llr_pointers import LlrPointers
from dlscl_rtl.core.datapath.node_array import NodeArray
from dlscl_rtl.core.datapath.node_dispatch import NodeDispatch
from dlscl_rtl.core.datapath.partial_sums import PartialSums
from dlscl_rtl.core.datapath.path_state import DecisionStore, PathState
from dlscl_rtl.core.datapath.pe import PeRow
from dlscl_rtl.core.datapath.pe_tree import PeTree
from dlscl_rtl.core.datapath.precoder import PrecoderRegisters
from dlscl_rtl.core.datapath.word_collector import WordCollector
from dlscl_rtl.node.phases import node_cycles
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.kinds import Kind, rules
from tests.rtl.bench import bits_of, from_llrs, mask, only, simulate, to_llrs
from tests.rtl.designs import core, design
from tests.rtl.passes import Schedule, spread

# Between them, these have nodes of every size and of every kind but parity-check bits.
ONE_FRAME, FIVE_FRAMES = {"payload": 12, "repetition_size": 2}, {"frames": 5, "node_size": 2, "repetition_size": 1}
one_frame_and_five = pytest.mark.parametrize("keys", [ONE_FRAME, FIVE_FRAMES], ids=["one-frame", "five-frames"])


@cache
def schedule(**keys):
    return Schedule(design(**keys))


def word_before(p, moment):
    """Each path's codeword of the word that ends where this node begins, if the step opens such a node."""
    node = moment.step.node
    if moment.step.opens and node.position % p.pes == 0 and not node.first:
        return [mask(word) for word in polar_transform(moment.bits[:, node.position - p.pes : node.position])]
    return None


def test_pe_row_for_every_input():
    numbers, values = FixedPoint(3, 0, 3, 8), [{"magnitude": m, "sign": s} for m in range(4) for s in range(2)]
    block = PeRow(data.ArrayLayout(layouts.llr(3), 4))

    @simulate(block)
    async def _(bench):
        bench.drive(block, is_g=0b1100, bits=0b1010)
        for a, b in product(values, repeat=2):
            bench.drive(block, a=[a] * 4, b=[b] * 4)
            a, b = from_llrs([a, b])
            assert from_llrs(bench.get(block.o)) == [numbers.f(a, b)] * 2 + [numbers.g(a, b, 0), numbers.g(a, b, 1)]


@pytest.mark.parametrize(
    "keys",
    [
        ONE_FRAME,
        FIVE_FRAMES,
        {"frames": 2, "list_size": 1, "node_size": 2, "payload": 2},
        {"length": 128, "payload": 2, "list_size": 1, "nodes": "leaf"},
    ],
    ids=["one-frame", "five-frames", "lone-paths", "narrow-stages-in-registers"],
)
def test_pe_tree(keys):
    p = core(**keys)
    block = PeTree(p)

    @simulate(block)
    async def _(bench):
        async for issued, read, executed in schedule(**keys).play(bench, block):
            if issued.step.stage and issued.step.from_channel:
                assert bench.get(block.channel.bank) == issued.step.node.bank
                assert bench.get(block.channel.word) == issued.step.word
            if read.step.stage and read.step.from_channel:
                bench.set(
                    block.channel.llrs, [to_llrs(half[read.step.word]) for half in read.channel.reshape(2, -1, p.pes)]
                )
            if size := executed.step.stage:
                bench.set(block.partial_sums, [mask(spread(p, bits)) for bits in executed.partial_sums])
                results = [from_llrs(word)[:: max(p.pes // size, 1)] for word in bench.get(block.o)]
                assert results == executed.result.tolist()


@one_frame_and_five
def test_partial_sums(keys):
    p = core(**keys)
    block = PartialSums(p)

    @simulate(block)
    async def _(bench):
        async for _, read, executed in schedule(**keys).play(bench, block):
            if codewords := word_before(p, read):
                assert bench.get(block.word_codewords) == codewords
            if (size := executed.step.stage) and executed.step.is_g:
                bits = [bits_of(word, p.pes)[:: max(p.pes // size, 1)] for word in bench.get(block.o)]
                assert bits == executed.partial_sums.tolist()


@pytest.mark.parametrize("keys", [{"list_size": 4}, FIVE_FRAMES], ids=str)
def test_llr_pointers(keys):
    block = LlrPointers(core(**keys))

    @simulate(block)
    async def _(bench):
        async for _, read, _ in schedule(**keys).play(bench, block):
            if read.step.stage:
                assert bench.get(block.next_owners) == read.next_owners


@one_frame_and_five
def test_path_state(keys):
    p = core(**keys)
    block, moments = PathState(p), schedule(**keys).moments

    @simulate(block)
    async def _(bench):
        async for _, read, executed in schedule(**keys).play(bench, block):
            # Each decision comes in the cycle before the step that needs it.
            coming = moments[bench.cycle + 1] if bench.cycle + 1 < len(moments) else moments[0]
            context, due = coming.step.node["context"], coming.step.opens and coming.step.node.after_decision
            paths = coming.paths
            if due and p.frames == 1 and executed.step.node.kind is Kind.RATE0:
                paths = [path | {"codeword": -1, "origin": 0} for path in paths]  # only its metrics count
            for unit, port in enumerate(block.decisions):
                is_own = due and context // p.frames_per_unit == unit
                bench.offer(port, {"context": context, "paths": paths} if is_own else None)
            assert bench.get(block.decided) == due << context
            if read.paths:
                bench.set(block.next_owners, read.next_owners)
                assert bench.get(block.paths.slots) == read.paths


def check_request(p, request, moment):
    node = moment.step.node
    rule, stride = next(rule for rule in rules(p) if rule.kind is node.kind), p.limits.size // node.size
    assert (request.context, request.used) == (node.context, mask(i % stride == 0 for i in range(p.limits.size)))
    assert (request.repeats, request.repairs, request.frozen) == (rule.repeats, rule.repairs, rule.frozen)
    assert (request.forks, request.fork_position) == (rule.forks(node.size), node.position + rule.first_fork(node.size))
    metrics = np.array([path.metric["value"] for path in moment.paths])
    assert [path.metric.value for path in request.paths] == list(metrics - metrics.min())
    assert [from_llrs(path.llrs)[::stride] for path in request.paths] == moment.node_llrs.tolist()
    assert [path.owner for path in request.paths] == moment.next_owners


async def play_nodes(bench, block, keys):
    """Shows the dispatch the nodes of a schedule. Returns the moments that close them, by their read cycles."""
    closing = {}
    async for _, read, executed in schedule(**keys).play(bench, block):
        bench.set(block.next_owners, read.next_owners)
        if executed.step.closes and executed.step.node.kind is not Kind.END:
            bench.set(block.llrs, [to_llrs(spread(block.parameters, llrs)) for llrs in executed.result])
            closing[bench.cycle - 1] = executed
    await bench.tick(2)
    return closing


@pytest.mark.parametrize(
    "keys",
    [
        ONE_FRAME,
        FIVE_FRAMES,
        {"nr": "uci", "list_size": 2},
        FIVE_FRAMES | {"merge_f": True},
        ONE_FRAME | {"frames": 2, "merge_f": True},
    ],
    ids=["one-frame", "five-frames", "parity-checks", "merged-f", "merged-f-and-nodes-of-a-word"],
)
def test_node_dispatch(keys):
    p = core(**keys)
    block = NodeDispatch(p)

    @simulate(block)
    async def _(bench):
        requests = [bench.receive(port) for port in block.requests]
        closing = await play_nodes(bench, block, keys)
        assert {bool(each.step.node.get("merged")) for each in closing.values()} == {False, p.merges_f}
        for unit, own in enumerate(requests):
            cycles = [cycle for cycle, each in closing.items() if each.step.node.context // p.frames_per_unit == unit]
            assert own.cycles == [cycle + NodeDispatch.latency(p) for cycle in cycles]
            for request, cycle in zip(own, cycles, strict=True):
                check_request(p, request, closing[cycle])


@pytest.mark.parametrize("keys", [{}, {"frames": 5}, {"frames": 3, "merge_f": True}], ids=str)
def test_node_array_decides_a_node_in_the_unit_of_its_context(keys):
    p, llrs = core(**keys), [3, -5, 9, -7]
    block, rule = NodeArray(p), next(rule for rule in rules(p) if rule.kind is Kind.RATE1)

    @simulate(block)
    async def _(bench):
        decisions = [bench.receive(port) for port in block.decisions]
        bench.drive(block, llrs=[to_llrs(llrs)] * 2, next_owners=[1, 0])
        bench.set(block.paths.slots, [{}, {"metric": {"value": 200, "empty": 1}}])
        for context in (p.contexts[0], p.contexts[-1]):
            closed, own = bench.cycle, decisions[context // p.frames_per_unit]
            bench.set(block.visit, {"node": {"context": context, "kind": Kind.RATE1, "size": 4}, "closes": 1})
            await bench.tick()
            bench.set(block.visit, {})
            await bench.tick(15)
            assert own.cycles[-1] == closed + NodeArray.latency(p) + node_cycles(p, rule, 4)
            paths = [(path.codeword, path.metric.value, path.origin, path.owner) for path in own[-1].paths]
            assert (own[-1].context, paths) == (context, [(0b1010, 0, 0, 1), (0b1011, 3, 0, 1)])
        assert sum(map(len, decisions)) == 2


def test_decision_store_recalls_each_context_from_its_unit():
    p = core(frames=5, frames_per_unit=2)
    block = DecisionStore(p)

    @simulate(block)
    async def _(bench):
        latest = {}
        for _ in range(12):
            contexts = {context // 2: context for context in bench.random.sample(p.contexts, 2)}
            for unit, context in contexts.items():
                latest[context] = [bench.random.randrange(16) for _ in p.path_indices]
                paths = [{"codeword": codeword} for codeword in latest[context]]
                bench.offer(block.decisions[unit], {"context": context, "paths": paths})
            assert bench.get(block.decided) == sum(1 << context for context in contexts.values())
            await bench.tick()
            for port in block.decisions:
                bench.offer(port, None)
            for context, codewords in latest.items():
                bench.set(block.context, context)
                assert [path.codeword for path in bench.get(block.o)] == codewords
        bench.set(block.is_first, 1)
        assert [(path.codeword, path.metric.empty) for path in bench.get(block.o)] == [(0, 0), (0, 1)]


@one_frame_and_five
def test_word_collector_leaves_a_trail_back_to_every_path(keys):
    p = core(**keys)
    block = WordCollector(p)

    @simulate(block)
    async def _(bench):
        trails = {}
        async for _, read, executed in schedule(**keys).play(bench, block):
            bench.set(block.codewords, word_before(p, read) or [])
            word, node = bench.offered(block.o), executed.step.node
            assert bool(word) == bool(word_before(p, executed))
            if word:
                assert (word.context, word.word + 1, word.last) == (
                    node.context,
                    node.position // p.pes,
                    node.kind is Kind.END,
                )
                assert bench.get(block.metrics) == [path.metric for path in executed.paths]
                before = [[0] * word.word] * p.list_size if word.first else trails[word.context]
                trails[word.context] = [[*before[path.ancestor], path.codeword] for path in word.paths]
                words = polar_transform(executed.bits[:, : node.position].reshape(p.list_size, -1, p.pes))
                assert trails[word.context] == [list(map(mask, path)) for path in words]


PARITY_CHECKS = {"nr": "uci", "payload": 16, "list_size": 2, "nodes": "fast"}


@pytest.mark.parametrize(
    "keys",
    [PARITY_CHECKS | {"coded": 64, "frames": 2}, PARITY_CHECKS | {"coded": 128}, {"precoder": "1011011", "frames": 2}],
    ids=str,
)
def test_precoder_registers_give_the_codeword_of_a_nodes_frozen_bits(keys):
    p, code = core(**keys), design(**keys).polar
    block = PrecoderRegisters(p)

    @simulate(block)
    async def _(bench):
        seen = set()
        async for _, _, executed in schedule(**keys).play(bench, block):
            if executed.step.closes and (node := executed.step.node).kind is not Kind.END:
                span = slice(node.position, node.position + node.size)
                earlier = code.unprecode(executed.bits) * (np.arange(code.length) < node.position)
                frozen = code.place(earlier[:, code.information])[:, span] * ~code.is_information[span]
                offsets = [bits_of(each, p.limits.size)[:: p.limits.size // node.size] for each in bench.get(block.o)]
                assert offsets == polar_transform(frozen).tolist()
                seen.add(tuple(bench.get(block.o)))
        assert len(seen) > 1


@pytest.mark.parametrize("frames", [1, 2])
def test_known_bits(frames):
    p, rng = core(pes=8, retries=1, frames=frames), np.random.default_rng(0)
    block, best = KnownBits(p), rng.integers(0, 2, (len(p.banks), p.words, p.pes))

    @simulate(block)
    async def _(bench):
        for bank, word, candidate in np.ndindex(len(p.banks), p.words, 2):  # only the best path is kept
            path = {"bank": bank, "candidate": candidate}
            await bench.pulse(block.traced, {"path": path, "word": word, "bits": mask(best[bank, word] ^ candidate)})
        for size, (kind, flipped) in product([1, 2, 4, 8] * 2, [(Kind.KNOWN, 0), (Kind.KNOWN, 1), (Kind.RATE1, 0)]):
            context, position = rng.integers(frames), size * rng.integers(p.length // size)
            node = {"context": context, "kind": kind, "size": size, "position": position, "flipped": flipped}
            node["bank"] = bank = rng.choice(p.banks)
            step = {"node": node, "opens": 1, "closes": 1}
            await bench.pulse(block.taken, node)
            for issue, read in [(step, {}), ({}, step)]:
                bench.drive(block.steps, issue=issue, read=read)
                await bench.tick()
            bench.set(block.steps.read, {"node": only(node, "context")})
            bits = best[bank].ravel()[position : position + size] * (kind is Kind.KNOWN)
            bits[-1] ^= flipped
            assert bits_of(bench.get(block.o.codeword), size) == polar_transform(bits).tolist()
