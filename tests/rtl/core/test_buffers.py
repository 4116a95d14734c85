"""The blocks that keep a frame's LLRs and bits, and that check and encode them."""

import numpy as np
import pytest

from dlscl.codes.polar import polar_transform
from dlscl_rtl.core.channel_buffer import ChannelBuffer
from dlscl_rtl.core.checker.crc_checker import CrcChecker, queue_depth
from dlscl_rtl.core.traceback.bit_buffer import BitBuffer
from dlscl_rtl.core.traceback.survivor_memory import SurvivorMemory
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from tests.rtl.bench import from_llrs, mask, simulate
from tests.rtl.designs import channel_writes, core, design
from tests.rtl.tables import serve_crc


def shuffled_words(rng, bits, first):
    """Paths `[slots, words, pes]` as a list leaves them, in other slots at every word but the last.

    Yields each word's number, and each slot's bits and ancestor.
    """
    slots, words, _ = bits.shape
    slot_of = rng.permutation(slots)
    for word in range(first, words):
        paths = np.arange(slots) if word == words - 1 else rng.permutation(slots)
        yield word, [(bits[path, word], slot_of[path]) for path in paths]
        slot_of = paths.argsort()


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [({}, [32]), ({"frames": 3}, [32]), ({"nr": "uci", "pes": 32, "frames": 2}, [32, 64])],
    ids=["one-frame", "three-frames", "codes-of-one-word"],
)
def test_channel_buffer_keeps_every_context_while_the_next_block_loads(keys, lengths):
    p, rng = core(**keys), np.random.default_rng(0)
    lanes = p.pes // 2
    block = ChannelBuffer(p, lanes)

    @simulate(block)
    async def _(bench):
        held = {}
        for number in range(5):
            llrs, context = rng.integers(-31, 32, lengths[number % len(lengths)]), rng.choice(p.contexts)
            for write in channel_writes(llrs, lanes):
                await bench.pulse(block.load, write)
            for each, halves in held.items():
                for word in range(halves.shape[1]):
                    bench.drive(block.reader, context=each, word=word)
                    await bench.tick()
                    assert [from_llrs(half) for half in bench.get(block.reader.llrs)] == halves[:, word].tolist()
            await bench.pulse(block.admitted, {"context": context})
            certain_zeros = [31] * p.pes * (len(llrs) == p.pes)
            held[context] = np.array([*llrs, *certain_zeros]).reshape(2, -1, p.pes)


@pytest.mark.parametrize("frames", [1, 3])
def test_bit_buffer_keeps_a_result_while_its_context_is_used_again(frames):
    p, rng = core(length=16, payload=4, retries=1, frames=frames), np.random.default_rng(0)
    block = BitBuffer(p, lanes=2)

    @simulate(block)
    async def _(bench):
        result = None
        for number in range(6):
            context, copies = number // 2 % frames, rng.integers(0, 2, (2, p.words, p.pes))
            for candidate, word in np.ndindex(2, p.words):
                bits = mask(copies[candidate, word])
                await bench.pulse(block.i, {"context": context, "candidate": candidate, "word": word, "bits": bits})
            for word in range(p.words):
                positions = rng.integers(p.length, size=2)
                bench.drive(block.best_path, enable=1, context=context, word=word)
                bench.drive(block.result, enable=1, positions=positions)
                await bench.tick()
                bench.drive(block.result, enable=0, positions=[0, 0])
                await bench.tick()
                assert bench.get(block.best_path.bits) == mask(copies[0, word])
                assert result is None or bench.get(block.result.bits) == mask(result[positions])
            await bench.pulse(block.delivered, {"context": context, "candidate": number % 2})
            result = copies[number % 2].ravel()


@pytest.mark.parametrize("keys", [{"list_size": 4}, {"frames": 3, "guard": True}], ids=str)
def test_survivor_memory_traces_each_path_back(keys):
    p, rng, first = core(**keys), np.random.default_rng(0), 2
    block, paths = SurvivorMemory(p), rng.integers(0, 2, (p.frames, p.list_size, p.words, p.pes))
    paths[:, :, :first] = 0

    @simulate(block)
    async def _(bench):
        for context in p.contexts:
            for word, slots in shuffled_words(rng, paths[context], first):
                for slot, (bits, ancestor) in enumerate(slots):
                    place = {"context": context, "word": word, "slot": slot, "first": word == first}
                    await bench.pulse(block.i, place | {"bits": mask(bits), "ancestor": ancestor})
        for context, slot in np.ndindex(p.frames, p.list_size):
            target, lowest = {"context": context, "candidate": slot % 2}, 0 if p.guard else first
            await bench.pulse(block.requests, target | {"slot": slot, "last_word": p.words - 1})
            for word in reversed(range(lowest, p.words)):
                assert bench.offered(block.o) == target | {"word": word, "bits": mask(paths[context, slot, word])}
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


@pytest.mark.parametrize("keys", [{"list_size": 1}, {"list_size": 4, "frames": 2}], ids=str)
def test_crc_checker_chooses_the_best_path_that_passes(keys):
    p, scheme, rng = core(**keys), design(**keys).scheme, np.random.default_rng(0)
    block, first = CrcChecker(p), scheme.code.information[0] // p.pes

    def attempt(context):
        """Each finished word with the metrics beside it, and the outcome."""
        bits = scheme.blocks(rng.integers(0, 2, (p.list_size, scheme.payload_bits), np.uint8))[:, 0]
        bits[:, rng.choice(scheme.code.information)] ^= rng.random(p.list_size) < 0.6
        values, filled = rng.integers(0, 3, p.list_size), rng.choice([p.list_size, p.list_size // 2 or 1])
        metrics = [{"value": value, "empty": slot >= filled} for slot, value in enumerate(values)]
        words = []
        for word, slots in shuffled_words(rng, bits.reshape(p.list_size, -1, p.pes), first):
            paths = [{"codeword": mask(polar_transform(own)), "ancestor": ancestor} for own, ancestor in slots]
            place = {"context": context, "word": word, "first": word == first, "last": word == p.words - 1}
            words.append((place | {"paths": paths}, metrics))
        ranked = np.argsort(values[:filled], kind="stable")
        passes = scheme.code.passes(bits[ranked])
        return words, {"context": context, "passed": passes.any(), "chosen": ranked[passes.argmax()], "best": ranked[0]}

    @simulate(block)
    async def _(bench):
        serve_crc(bench, block.crc, p, scheme.code)
        outcomes, expected = bench.receive(block.outcomes), []
        for _ in range(6):
            attempts, start = [attempt(context) for context in p.contexts], bench.cycle
            for turn in zip(*(words for words, _ in attempts), strict=True):
                for word, metrics in turn:
                    bench.set(block.metrics, metrics)
                    await bench.pulse(block.i, word)
            expected.extend(outcome | {"last_word": p.words - 1} for _, outcome in attempts)
            await bench.until(lambda: len(outcomes) == len(expected))
            left_queue = start + Queue.latency(queue_depth(p)) + p.frames * (p.words - first) * p.list_size - 1
            assert outcomes.cycles[-1] == left_queue + CrcChecker.DELAY
        assert outcomes == expected
        assert {outcome.passed for outcome in outcomes} == {0, 1}


def test_streaming_encoder_for_every_length():
    p, rng = core(), np.random.default_rng(0)
    block, words, expected = StreamingEncoder(words=p.words, lanes=p.pes), [], []
    for count in (8, 1, 4, 2, 8):
        bits = rng.integers(0, 2, count * p.pes)
        for sink, values in ((words, bits), (expected, polar_transform(bits))):
            rows = reversed(list(enumerate(values.reshape(count, -1))))
            sink += [{"word": word, "last_word": count - 1, "bits": mask(row)} for word, row in rows]

    @simulate(block)
    async def _(bench):
        sent, encoded = bench.send(block.i, words, pause=0.2), bench.receive(block.o)
        await bench.until(lambda: len(encoded) == len(words))
        assert encoded == expected
        assert encoded.cycles == [cycle + StreamingEncoder.DELAY for cycle in sent.cycles]
