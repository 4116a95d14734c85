"""The word unit and its blocks."""

import numpy as np
import pytest

from dlscl.codes.polar import polar_transform
from dlscl.decoding.attempt import Attempt
from dlscl.decoding.nodes import partition
from dlscl_rtl.core.datapath.word_fetch import WordFetch
from dlscl_rtl.core.datapath.word_sums import WordSums
from dlscl_rtl.core.datapath.word_tree import WordTree
from dlscl_rtl.core.datapath.word_unit import WordUnit
from dlscl_rtl.spec.kinds import Kind
from tests.rtl.bench import bits_of, from_llrs, mask, simulate, to_llrs
from tests.rtl.designs import core, design, noisy_frames
from tests.rtl.tables import serve_nodes

KEYS = {"pes": 8, "node_size": 4, "frames": 2}


def with_word_unit(**keys):
    return core(**KEYS | keys, word_unit=True)


def way_down(numbers, llrs, bits, offset, size):
    """The LLRs of a node, from those of its word and the bits of u before it."""
    start = 0
    while len(llrs) > size:
        a, b = np.split(llrs, 2)
        if offset & len(a):
            llrs = numbers.g(a, b, polar_transform(bits[start : start + len(a)]))
            start += len(a)
        else:
            llrs = numbers.f(a, b)
    return llrs


def left_codewords(p, bits, offset):
    starts = {t: offset >> t + 1 << t + 1 for t in range(p.word_stage) if offset >> t & 1}
    return {f"stage_{t}": mask(polar_transform(bits[start : start + (1 << t)])) for t, start in starts.items()}


def test_word_fetch_walks_through_a_word_and_hands_it_back():
    p, code = with_word_unit(), design(**KEYS).polar
    block, word = WordFetch(p), 16
    expected = [(n.position, n.size) for n in partition(code, p.limits).values() if word <= n.position < word + p.pes]

    @simulate(block)
    async def _(bench):
        serve_nodes(bench, block.table, p, code)
        turns, nodes = bench.receive(block.turns), bench.receive(block.nodes)
        await bench.pulse(block.arrivals, {"context": 1, "position": word, "first": 1})
        for count in range(1, len(expected) + 1):
            await bench.tick(8)
            assert len(turns) == len(nodes) == count
            bench.set(block.decided, 0b10)
            await bench.tick()
            bench.set(block.decided, 0)
        await bench.tick(8)
        assert len(expected) > 1 and [(node.position, node.size) for node in nodes] == expected
        assert [node.first for node in nodes] == [turn.opens for turn in turns[:-1]] == [1] + [0] * (len(nodes) - 1)
        assert [turn.closes for turn in turns] == [0] * len(nodes) + [1]
        assert [turn.previous_size for turn in turns[1:]] == [size for _, size in expected]


def test_word_sums_follow_paths_that_change_their_index():
    p, rng = with_word_unit(), np.random.default_rng(0)
    block = WordSums(p)

    @simulate(block)
    async def _(bench):
        for sizes in ([4, 4], [1, 1, 2, 4], [4, 2, 1, 1], [2, 2, 2, 2]):
            bits, offset = np.zeros((p.list_size, p.pes), np.uint8), 0
            for size in sizes:
                origins = rng.choice(p.path_indices, p.list_size)
                bits = bits[origins]
                bits[:, offset : offset + size] = rng.integers(0, 2, (p.list_size, size))
                words = polar_transform(bits[:, offset : offset + size]).repeat(p.limits.size // size, axis=1)
                offset += size
                paths = [{"codeword": mask(word), "origin": at} for word, at in zip(words, origins, strict=True)]
                bench.set(block.paths.slots, paths)
                bench.offer(block.turns, {"context": 1, "offset": offset % p.pes, "previous_size": size})
                for own, found in zip(bits, bench.get(block.o), strict=True):
                    assert left_codewords(p, own, offset % p.pes).items() <= found.items()
                if offset == p.pes:
                    assert bench.get(block.codewords) == [mask(word) for word in polar_transform(bits)]
                await bench.tick()


@pytest.mark.parametrize("node_size", [1, 4, 8])
def test_word_tree_takes_a_node_in_every_cycle(node_size):
    p, numbers, rng = with_word_unit(node_size=node_size), design().numbers, np.random.default_rng(1)
    block, cases = WordTree(p), []
    for size in 1 << rng.integers(0, p.node_stage + 1, 40):
        llrs, bits = rng.integers(-numbers.llr_limit, numbers.llr_limit + 1, p.pes), rng.integers(0, 2, p.pes)
        cases.append((llrs, bits, int(rng.choice(range(0, p.pes, size))), int(size)))

    @simulate(block)
    async def _(bench):
        for cycle, (llrs, bits, offset, _) in enumerate(cases):
            bench.drive(block, llrs=to_llrs(llrs), bits=left_codewords(p, bits, offset), offset=offset)
            bench.set(block.size, cases[cycle - 1][-1])
            if cycle >= p.word_stage:
                due = cases[cycle - p.word_stage]
                assert from_llrs(bench.get(block.o))[:: node_size // due[-1]] == list(way_down(numbers, *due))
            await bench.tick()


def test_word_unit_decides_a_word_as_the_model_decides_a_code_of_that_length():
    short = design(length=8, payload=5, crc="none", node_size=4)
    p, llrs = with_word_unit(), noisy_frames(short, 1, sigma=1)[0]
    block, model = WordUnit(p), Attempt(llrs, short.polar, short.numbers, p.list_size, p.limits)

    @simulate(block)
    async def _(bench):
        serve_nodes(bench, block.nodes, p, short.polar)
        bench.drive(block, llrs=[to_llrs(llrs)] * p.list_size, next_owners=[1, 0])
        bench.set(block.visit, {"closes": 1, "node": {"context": 1, "kind": Kind.WORD, "first": 1}})
        await bench.tick()
        bench.set(block.visit, {})
        await bench.until(block.decisions[0].valid)
        decision = bench.get(block.decisions[0].payload)
        assert decision.context == 1
        assert [bits_of(path.codeword, p.pes) for path in decision.paths] == polar_transform(model.bits).tolist()
        assert [path.metric.value for path in decision.paths] == model.metrics.tolist()
        assert [(path.origin, path.owner) for path in decision.paths] == [(0, 1), (0, 1)]
