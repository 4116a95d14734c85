"""The small circuits that know nothing of polar codes."""

from itertools import product

import numpy as np
import pytest
from amaranth import Cat, Module, Signal, signed

from dlscl.codes.polar import polar_transform
from dlscl_rtl.logic import gates
from dlscl_rtl.logic.arbiter import Pool, RoundRobin
from dlscl_rtl.logic.minimum import find_smallest
from dlscl_rtl.logic.queue import Queue
from dlscl_rtl.logic.storage import LUT_RAM_ROWS
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import core


@pytest.mark.parametrize("count", [1, 2, 5])
def test_round_robin_serves_nobody_twice_while_another_waits(count):
    block = RoundRobin(count)

    @simulate(block)
    async def _(bench):
        served, overtaken_by = bench.receive(block.o, stall=0.3), {}
        for _ in range(150):
            overtaken_by |= {
                each: [] for each in range(count) if each not in overtaken_by and bench.random.random() < 0.6
            }
            bench.set(block.requests, mask(each in overtaken_by for each in range(count)))
            before = len(served)
            await bench.tick()
            for winner in served[before:]:
                assert winner in overtaken_by, "it did not ask"
                del overtaken_by[winner]
                for others in overtaken_by.values():
                    assert winner not in others
                    others.append(winner)
        assert set(served) == set(range(count))


def test_round_robin_offers_a_number_in_every_cycle():
    block = RoundRobin(3)

    @simulate(block)
    async def _(bench):
        served = bench.receive(block.o)
        for _ in range(6):
            bench.set(block.requests, mask(each not in served for each in range(3)))
            await bench.tick()
        assert (served, served.cycles) == ([0, 1, 2], [1, 2, 3])


@pytest.mark.parametrize("depth", [0, 1, 3, LUT_RAM_ROWS + 1])
def test_queue_holds_its_depth_and_keeps_the_order(depth):
    block = Queue(8, depth)

    @simulate(block)
    async def _(bench):
        bench.set(block.o.ready, 1)
        bench.offer(block.i, 200)
        for _ in range(Queue.latency(depth)):
            assert bench.offered(block.o) is None
            await bench.tick()
            bench.offer(block.i, None)
        assert bench.offered(block.o) == 200
        await bench.tick()
        bench.drive(block.o, ready=0)
        bench.send(block.i, range(depth))
        await bench.tick(depth)
        entries = bench.receive(block.o, stall=0.5)
        await bench.until(lambda: len(entries) == depth)
        assert entries == list(range(depth))
        assert bench.offered(block.o) is None


@pytest.mark.parametrize(("depth", "message"), [(0, "its reader was busy"), (2, "overflowed")])
def test_queue_asserts_that_no_entry_is_lost(depth, message):
    block = Queue(8, depth)
    with pytest.raises(AssertionError, match=message):

        @simulate(block)
        async def _(bench):
            bench.send(block.i, range(depth + 1))
            await bench.tick(depth + 2)


@pytest.mark.parametrize("count", [1, 3, 5, 8, 16])
def test_find_smallest_marks_the_first_among_equals(count):
    m, keys = Module(), [Signal(3) for _ in range(count)]
    smallest, where = find_smallest(m, keys, "round")

    @simulate(m)
    async def _(bench):
        for _ in range(20):
            values = [bench.random.randrange(1, 8) for _ in keys]
            for key, value in zip(keys, values, strict=True):
                bench.set(key, value)
            assert (bench.get(smallest), bench.get(where)) == (min(values), 1 << values.index(min(values))), values


def test_gates_for_every_input():
    m, a, b = Module(), Signal(4), Signal(signed(4))
    cases = {
        "lowest_set": (gates.lowest_set(a), lambda a, b: a & -a),
        "highest_set": (gates.highest_set(a), lambda a, b: 1 << a.bit_length() >> 1),
        "one_hot": (gates.one_hot(a, 5), lambda a, b: (1 << a) % 32),
        "index_of": (gates.index_of(gates.one_hot(a, 16)), lambda a, b: a),
        "below": (gates.below(a[:2], 5), lambda a, b: (1 << a % 4) - 1),
        "at_least": (Cat(gates.at_least(a, bound) for bound in range(18)), lambda a, b: (2 << a) - 1),
        "rotate": (Cat(gates.rotate(m, [*a, 0, 0, 0, 0], b[:3], "turned")), lambda a, b: a * 257 << b % 8 >> 8 & 255),
        "borrows": (gates.borrows(a, b.as_unsigned()), lambda a, b: a < b % 16),
        "saturate": (gates.saturate(a, 2), lambda a, b: min(a, 3)),
        "pick": (gates.pick(m, a[:2], list(b), "picked"), lambda a, b: b >> a % 4 & 1),
        "to_sign_magnitude": (gates.to_sign_magnitude(b, 4), lambda a, b: min(abs(b), 7) + 8 * (b < 0)),
    }
    wires = {name: gates.named(m, value, name) for name, (value, _) in cases.items()}

    @simulate(m)
    async def _(bench):
        for values in product(range(16), range(-8, 8)):
            bench.set(a, values[0])
            bench.set(b, values[1])
            for name, (_, expected) in cases.items():
                assert bench.get(wires[name]) == expected(*values), (name, values)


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


@pytest.mark.parametrize("count", [1, 2, 5])
def test_pool_lends_no_number_twice_and_loses_none(count):
    block = Pool(count)

    @simulate(block)
    async def _(bench):
        lent = bench.receive(block.o, stall=0.3)
        for _ in range(100):
            back = lent.pop(bench.random.randrange(len(lent))) if lent and bench.random.random() < 0.5 else None
            bench.offer(block.returned, back)
            await bench.tick()
            assert len(set(lent)) == len(lent)
        bench.offer(block.returned, None)
        await bench.tick(20)
        assert sorted(lent) == list(range(count))
        await bench.pulse(block.returned, last := lent.pop())
        await bench.until(lambda: bench.offered(block.o) == last, limit=2)


def test_pool_asserts_that_a_returned_number_was_lent():
    block = Pool(2)
    with pytest.raises(AssertionError, match="not lent out"):

        @simulate(block)
        async def _(bench):
            await bench.pulse(block.returned, 1)
