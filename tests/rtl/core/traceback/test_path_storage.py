"""The blocks that keep the bits of every path, and of each block's result."""

from dataclasses import replace

import numpy as np
import pytest

from dlscl.codes.polar import polar_transform
from dlscl_rtl.core.traceback.bit_buffer import BitBuffer
from dlscl_rtl.core.traceback.result_unit import ResultUnit
from dlscl_rtl.core.traceback.survivor_memory import SurvivorMemory
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from tests.rtl.bench import bits_of, mask, only, simulate
from tests.rtl.designs import core
from tests.rtl.passes import shuffled_words


async def store_paths(bench, port, p, paths, first, **place):
    """Gives `paths[list size, words, pes]` as the checker does, from word `first` on."""
    for word, listed in shuffled_words(np.random.default_rng(0), paths, first):
        own = [{"bits": mask(bits), "ancestor": ancestor} for bits, ancestor in listed]
        for group, start in enumerate(range(0, p.list_size, p.checked_paths)):
            given = {"word": word, "first": word == first, "group": group}
            await bench.pulse(port, place | given | {"paths": own[start : start + p.checked_paths]})


async def read_result(bench, port, bank, candidate, positions):
    bits = []
    for row in np.reshape(positions, (-1, len(port.bits))):
        bench.drive(port, enable=1, bank=bank, candidate=candidate, positions=row)
        await bench.tick()
        bench.drive(port, enable=0, positions=[])  # the bits must stay
        await bench.tick()
        bits += bits_of(bench.get(port.bits), len(row))
    return bits


@pytest.mark.parametrize(
    ("keys", "apart"), [({"frames": 3}, False), ({"list_size": 1}, True), ({"frames": 2, "guard": True}, True)], ids=str
)
def test_bit_buffer_keeps_a_candidate_apart_only_if_it_may_be_refused(keys, apart):
    p, rng = core(length=16, payload=4, retries=1, **keys), np.random.default_rng(0)
    block, paths = BitBuffer(p), rng.integers(0, 2, (len(p.banks), 2, p.words, p.pes))

    @simulate(block)
    async def _(bench):
        for bank, candidate, word in np.ndindex(paths.shape[:3]):
            path = {"bank": bank, "candidate": candidate}
            await bench.pulse(block.i, {"path": path, "word": word, "bits": mask(paths[bank, candidate, word])})
        for bank, candidate in np.ndindex(paths.shape[:2]):
            positions, kept = rng.permutation(p.length), paths[bank, candidate or int(not apart)].ravel()
            assert await read_result(bench, block.result, bank, candidate, positions) == list(kept[positions])


@pytest.mark.parametrize("walks", [False, True], ids=["a-path-in-a-row", "a-list-in-a-row"])
@pytest.mark.parametrize("keys", [{"list_size": 4}, {"frames": 3, "guard": True}], ids=str)
def test_survivor_memory_traces_each_path_back(keys, walks):
    p, rng, first = replace(core(**keys), walks=walks), np.random.default_rng(0), 2
    block, paths = SurvivorMemory(p), rng.integers(0, 2, (p.frames, p.list_size, p.words, p.pes))
    paths[:, :, :first] = 0

    @simulate(block)
    async def _(bench):
        for context in p.contexts:
            await store_paths(bench, block.i, p, paths[context], first, context=context)
        for context, index in np.ndindex(p.frames, p.list_size):
            path = {"context": context, "path_index": index, "last_word": p.words - 1}
            path |= {"bank": context + 1, "candidate": index % 2, "systematic": 0}
            await bench.pulse(block.requests, path)
            await bench.tick(SurvivorMemory.latency(p) - 1)
            for word in reversed(range(lowest := 0 if p.guard else first, p.words)):
                traced = only(bench.offered(block.o), "path", "word", "bits")
                assert traced == {"path": path, "word": word, "bits": mask(paths[context, index, word])}
                assert bench.get(block.done) == (word == lowest)
                await bench.tick()
            assert bench.offered(block.o) is None


def test_survivor_memory_asserts_one_traceback_at_a_time():
    block = SurvivorMemory(core())
    with pytest.raises(AssertionError, match="while one was running"):

        @simulate(block)
        async def _(bench):
            bench.send(block.requests, [{"last_word": 7}] * 2)
            await bench.tick(3)


@pytest.mark.parametrize(
    ("keys", "systematic"),
    [({"list_size": 1}, 0), ({"frames": 2}, 0), ({"systematic": True}, 1), ({"systematic": True}, 0)],
    ids=["lone-path", "list", "systematic", "plain-block-in-a-systematic-core"],
)
def test_result_unit_keeps_the_chosen_path_or_its_codeword_and_shows_its_u(keys, systematic):
    p, rng, first = core(retries=2, **keys), np.random.default_rng(0), 2
    block, context, chosen = ResultUnit(p), p.contexts[-1], p.path_indices[-1]

    @simulate(block)
    async def _(bench):
        traced, selections, evaluations = map(bench.receive, (block.traced, block.selections, block.evaluations))
        for retries, passed in enumerate([0, 0, 1]):
            paths = rng.integers(0, 2, (p.list_size, p.words, p.pes))
            paths[:, :first] = 0
            bench.set(block.attempts.attempt, {"bank": 1, "retries": retries, "options": {"systematic": systematic}})
            await store_paths(bench, block.words, p, paths, first, context=context, bank=1, in_retry=retries > 0)
            outcome = {"context": context, "passed": passed, "chosen": chosen, "last_word": p.words - 1}
            await bench.pulse(block.outcomes, outcome)
            await bench.until(lambda: evaluations)
            assert evaluations.pop().passed == passed
            if passed or not retries:  # a retry that fails leaves the first attempt's path in place
                u = paths[chosen].ravel()
                words = {word: mask(paths[chosen, word]) for word in range(first, p.words)}
                assert {each.word: each.bits for each in traced} == words
            await bench.tick(StreamingEncoder.DELAY)
            positions = np.arange(first * p.pes, p.length)
            bits = await read_result(bench, block.result, 1, selections[-1].candidate, positions)
            assert bits == list((polar_transform(u) if systematic else u)[positions])
        assert [(each.bank, each.passed, each.candidate) for each in selections] == [(1, 0, 0), (1, 1, 1)]
