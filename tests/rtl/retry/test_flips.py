"""The sorted lists of flip candidates, and the blocks that rank flips."""

import numpy as np
import pytest

from dlscl.reference import flip_positions
from dlscl_rtl.retry.argmin import Argmin
from dlscl_rtl.retry.beta_table import BetaTable, MacParameters
from dlscl_rtl.retry.candidates import CandidateList, select_cycles
from dlscl_rtl.retry.flip_unit import FlipUnit
from dlscl_rtl.retry.mac import SparseMac
from dlscl_rtl.sizing import strategy_of
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import only, simulate
from tests.rtl.designs import core, design


def ranked(bench, block, depth):
    """The entries of an `Argmin` or a `CandidateList`."""
    entries = []
    for rank in range(depth):
        bench.set(block.rank, rank)
        entries += [bench.get(block.o)] * bench.get(block.found)
    return entries


def smallest(entries, depth):
    return sorted(entries, key=lambda entry: entry["key"])[:depth]


def serve_beta(bench, port, table, mac):
    rows = table.rows(mac)
    bench.set(port.clip, table.clip)
    bench.serve(port.row, lambda address: rows[address % len(rows)], port.address)


@pytest.mark.parametrize("depth", [1, 5])
def test_argmin_keeps_the_earlier_among_equals(depth):
    block = Argmin(depth=depth, key=range(-4, 4), tag=8)

    @simulate(block)
    async def _(bench):
        for count in (12, 3, 12):
            entries = []
            for tag in range(count):
                assert ranked(bench, block, depth) == smallest(entries, depth)
                entries.append({"key": bench.random.randrange(-4, 4), "tag": tag})
                await bench.pulse(block.i, entries[-1])
            await bench.pulse(block.clear)


@pytest.mark.parametrize(("frames", "retries"), [(1, 3), (3, 1), (3, 3), (2, 4)])
def test_candidate_list_keeps_a_list_for_each_bank(frames, retries):
    p = core(frames=frames, retries=retries)
    block = CandidateList(p, key=3, tag=8)

    @simulate(block)
    async def _(bench):
        lists, waits = {}, []
        for tag in range(25):
            bank, start = bench.random.choice(p.banks[: frames + (frames > 1)]), bench.cycle
            fresh = bank not in lists or bench.random.random() < 0.3
            await bench.pulse(block.select, {"bank": bank, "fresh": fresh, "limit": retries})
            waits.append(bench.cycle - 1 - start)
            own = lists[bank] = [] if fresh else lists[bank]
            assert ranked(bench, block, retries) == smallest(own, retries)
            for number in range(bench.random.randrange(3)):
                own.append({"key": bench.random.randrange(8), "tag": 3 * tag + number})
                await bench.pulse(block.i, own[-1])
        assert max(waits) == select_cycles(p)


def test_candidate_list_moves_only_what_a_blocks_limit_can_reach():
    p, limits = core(frames=3, retries=6), [1, 6, 2]
    block = CandidateList(p, key=3, tag=8)

    @simulate(block)
    async def _(bench):
        lists, present = {}, 0
        for tag, bank in enumerate([0, 1, 2, 0, 2, 1, 0, 1, 1, 2]):
            fresh, start, limit = bank not in lists, bench.cycle, limits[bank]
            await bench.pulse(block.select, {"bank": bank, "fresh": fresh, "limit": limit})
            assert bench.cycle - start <= limits[present] + limit + 4
            own, present = lists.setdefault(bank, []), bank
            assert ranked(bench, block, p.retries)[:limit] == smallest(own, limit)
            for number in range(3):
                own.append({"key": bench.random.randrange(8), "tag": 3 * tag + number})
                await bench.pulse(block.i, own[-1])


@pytest.mark.parametrize(("lanes", "factors"), [(1, [-4, -1, 1, 2, 4]), (2, [-7, -3, 1, 7]), (8, [-4, 4])], ids=str)
def test_sparse_mac(lanes, factors):
    rng, candidates, clip = np.random.default_rng(0), [3, 4, 9, 15], 40
    beta = rng.choice(factors, (4, 16)) * (rng.random((4, 16)) < 0.4)
    beta[1], beta[2] = 0, min(factors)  # an empty sum, and the largest
    columns = [
        [[(at, int(row[at])) for at in range(lane, 16, lanes) if row[at]] for lane in range(lanes)] for row in beta
    ]
    table = BetaTable(dict(zip(candidates, columns, strict=True)), clip)
    sizes = {"coefficient_bits": table.coefficient_bits, "sum_bits": table.sum_bits, "rows": table.row_count}
    mac = MacParameters(length=16, pes=8, lanes=lanes, magnitude_bits=6, shifts=table.is_powers_of_two, **sizes)
    block = SparseMac(mac)

    @simulate(block)
    async def _(bench):
        serve_beta(bench, block.table, table, mac)
        results = bench.receive(block.o)
        for magnitudes in (rng.integers(0, 64, 16), np.full(16, 63)):
            results.clear()
            for word, values in enumerate(magnitudes.reshape(2, 8)):
                bench.drive(block, word=word, magnitudes=values)
                await bench.pulse(block.store)
            await bench.pulse(block.start)
            assert await bench.until(block.done) == table.row_count - 1 + SparseMac.delay(lanes)
            await bench.tick(4)
            sums = beta @ np.minimum(magnitudes, clip)
            assert results == [{"key": key, "tag": tag} for key, tag in zip(sums, candidates, strict=True)]


@pytest.mark.parametrize("frames", [1, 2])
def test_flip_unit_orders_a_replay_then_each_flip_then_gives_up(frames):
    tiny = design(length=16, payload=1, retries=8, frames=frames)  # it has fewer bits to flip than retries
    flips, rng = strategy_of(tiny), np.random.default_rng(0)
    p, information = flips.parameters, tiny.polar.information
    block, magnitudes = FlipUnit(p, flips.mac), rng.integers(0, 8, (frames, p.length))

    @simulate(block)
    async def _(bench):
        serve_beta(bench, block.table.rows, flips.beta_table(tiny), flips.mac)
        orders = bench.receive(block.answers, stall=0.3)
        for retries, context in np.ndindex(len(information) + 1, frames):
            attempt = {"bank": context + 1, "retries": retries, "options": {"limit": p.retries}}
            await bench.pulse(block.requests, {"context": context, "attempt": attempt})
            if retries == 0:
                await bench.until(lambda: orders)
                assert only(orders.pop(), "context", "what") == {"context": context, "what": Pass.REPLAY}
                assert bench.get(block.table.bank) == context + 1
                words = [
                    {"word": word, "magnitudes": row} for word, row in enumerate(magnitudes[context].reshape(-1, p.pes))
                ]
                bench.send(block.leaves[0], [*words, {"ended": 1}], pause=0.3)
            await bench.until(lambda: orders)
            order, expected = orders.pop(), flip_positions(tiny, None, None, magnitudes)[context]
            assert (order.context, order.what) == (context, Pass.RETRY if retries < len(expected) else Pass.GIVE_UP)
            assert order.what is Pass.GIVE_UP or (order.position, order.is_leaf) == (expected[retries], 1)
