"""Keeping many codes set up."""

import numpy as np
import pytest

from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.nr.sizes import Sizes
from dlscl_rtl.nr.check_columns import CheckColumns
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.entry_table import EntryTable
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.nr.remembering import RememberedCodes
from dlscl_rtl.nr.span_reader import SpanReader
from dlscl_rtl.nr.tables import NrTables
from dlscl_rtl.spec.checking import COLUMN_DELAY
from dlscl_rtl.spec.node_table import first_node, node_table
from dlscl_rtl.spec.nr import CODE_ENTRIES, entries_needed
from tests.rtl.bench import mask, only, simulate
from tests.rtl.designs import core, design, framing
from tests.rtl.nr.codes import classified_positions, control_of, scheme_of, sizes_of, triangle_of
from tests.rtl.nr.spans import spans_of
from tests.rtl.tables import meaning_of, payload_rows, read_table, table_entries

TWENTY_DCIS = [("dci", payload, 108 << level) for payload in (39, 44, 58, 84) for level in range(5)]


def entries_of(code):
    sizes = Sizes(*code)
    return entries_needed(sizes.length, sizes.information_bits)


def powers_of(code):
    return len(code.information) - 1 - input_pattern(len(code.information))


async def set_up(bench, port, p, entry, sizes):
    """Plays the planner."""
    bench.drive(port, entry=entry, sizes=sizes_of(*sizes))
    await bench.pulse(port.start)
    await bench.until(lambda: not bench.get(port.preparing))
    for position in classified_positions(p, scheme_of(*sizes).code):
        await bench.pulse(port.positions, position)
    assert 1 + await bench.until(port.done) == CodeStore.DELAY
    await bench.tick()


def test_code_store_keeps_codes_of_one_entry_and_of_several():
    p = core(nr="uci", nodes="fast", retries=1)
    block, codes = CodeStore(p), {5: ("dci", 13, 64), 31: ("uci", 12, 32), 6: ("uci", 300, 700)}

    @simulate(block)
    async def _(bench):
        for entry, sizes in codes.items():
            await set_up(bench, block.setup, p, entry, sizes)
        for entry, sizes in codes.items():
            code = scheme_of(*sizes).code
            payload = list(code.payload_positions)
            assert await read_table(bench, block.ascending, entry, range(len(code.information))) == list(
                code.information
            )
            before, *pairs = await read_table(bench, block.payload, entry, range(-1, len(payload) - 1))
            assert before[1] == payload[0] and pairs == [payload[at : at + 2] for at in range(len(pairs))]
        powers = list(powers_of(scheme_of(*codes[5]).code))
        pairs = await read_table(bench, block.powers, 5, range(len(powers) - 1))
        assert pairs == [powers[at : at + 2][:: -1 if at % 2 else 1] for at in range(len(pairs))]


@pytest.mark.parametrize("stall", [0, 0.5])
def test_span_reader_lists_the_padding_and_then_the_payload(stall):
    block, positions = SpanReader(core(nr="uci")), np.random.default_rng(0).permutation(1024)

    @simulate(block)
    async def _(bench):
        def pair(entry, address):
            return [positions[(address + lane) % 1024] ^ entry for lane in range(2)]

        bench.serve(block.table.value, pair, block.table.entry, block.table.address, enable=block.table.enable)
        rows = bench.receive(block.o, stall=stall)
        for entry, frame in enumerate([(16, 1), (17, 1), (1, 1), (6, 1), *((size, 2) for size in range(28, 32))]):
            sent = 0
            for span, padding, own in spans_of(*frame):
                await bench.pulse(block.i, span | {"entry": entry})
                assert await bench.until(block.o.valid) == 1
                await bench.until(lambda: rows and rows[-1].last)
                found = positions ^ entry
                expected = payload_rows(found[own], 2, first_lane=sent % 2, padding=found[padding])
                assert meaning_of(rows) == meaning_of(expected), frame
                sent += len(own)
                rows.clear()


def test_nr_tables_answer_for_the_code_in_each_bank():
    keys = {"nr": "uci", "nodes": "fast", "frames": 2}
    p, block = core(**keys), NrTables(design(**keys), framing(**keys), None)
    codes = {2: (5, ("dci", 13, 64)), 0: (9, ("uci", 12, 32))}  # by bank

    @simulate(block)
    async def _(bench):
        rows, finished = bench.receive(block.payload.rows), bench.receive(block.front_end.finished)
        for bank, (entry, sizes) in codes.items():
            await set_up(bench, block.front_end.setup, p, entry, sizes)
            ((span, _, _),) = spans_of(sizes[1], 1)
            described = {"span": span | {"entry": entry}, "first": entry, "masking": {"rnti": 100 + entry}}
            described |= only(sizes_of(*sizes), "length", "has_parity") | {"is_counted": bank == 2}
            bench.set(block.front_end.code, described)
            await bench.pulse(block.admitted, bank)
        for bank, (entry, sizes) in codes.items():
            code = scheme_of(*sizes).code
            for port in (block.tree, block.nodes, block.crc, block.crc.masks):
                bench.set(port.bank, bank)
            tree = [bench.get(port) for port in (block.tree.length, block.tree.first, block.tree.has_parity)]
            assert (tree, bench.get(block.crc.masking).rnti) == (
                [code.length, entry, len(code.parity) > 0],
                100 + entry,
            )
            for position, node in enumerate(table_entries(p, code)):
                bench.set(block.nodes.position, position)
                bench.drive(block.crc.masks, enable=1, word=position // p.pes)
                await bench.tick()
                assert bench.get(block.nodes.entry) == node
                assert bench.get(block.crc.masks.mask) == mask(
                    code.is_information.reshape(-1, p.pes)[position // p.pes]
                )
            await bench.pulse(block.payload.start, bank)
            await bench.until(lambda: rows and rows[-1].last)
            assert meaning_of(rows) == meaning_of(payload_rows(code.payload_positions, 2))
            rows.clear()
            await bench.pulse(block.released, bank)
        await bench.tick(2)
        assert finished == [5]


def test_check_columns_sum_to_the_rnti_for_good_blocks_only():
    block, rng = CheckColumns(core(nr="uci")), np.random.default_rng(0)
    codes = [
        ("dci", 140, 216, 0x4601),
        ("dci", 1, 40, 7),
        ("bch", 32, 864, 0),
        ("uci", 19, 64, 0),
        ("uci", 1012, 1087, 0),
    ]

    @simulate(block)
    async def _(bench):
        for *sizes, rnti in codes:
            scheme, answers = scheme_of(*sizes, rnti), []
            count, uplink = len(scheme.code.information), scheme.sizes.uplink
            powers = [0] * (count + 1) if uplink else [*powers_of(scheme.code), 0]
            choice = {"uplink": uplink, "short": scheme.sizes.parity_bits > 0}
            bench.set(block.crc, choice | {"preset_length": count * scheme.sizes.has_preset_ones})
            # The preset, and then pairs that begin at an odd index.
            for index in [None, *range(-1, count, 2), *[None] * (COLUMN_DELAY - 1)]:
                bench.drive(block, preset=index is None, index=index or 0)
                await bench.tick()
                bench.set(block.powers, [0, 0] if index is None else [powers[index + 1], powers[index]])
                answers.append(bench.get(block.o))
            (preset, _), *pairs = answers[COLUMN_DELAY - 1 :]
            columns = [column for even, odd in pairs for column in (odd, even)][1 : count + 1]
            values = np.array([column.value for column in columns])
            for bits in scheme.blocks(rng.integers(0, 2, (20, sizes[1]), np.uint8))[:, 0]:
                assert np.bitwise_xor.reduce(values * bits[scheme.code.information]) ^ preset.value == rnti, sizes
            assert len(set(values) - {0}) == count, "every wrong bit must show, and every two"
            checks = [column.value for column in columns if column.is_check]
            assert checks == ([] if uplink else [1 << bit for bit in range(23, 15, -1)])


async def look_up(bench, block, code):
    """Returns whether the code is new."""
    bench.drive(block, control=control_of(*code), sizes=sizes_of(*code))
    await bench.pulse(block.search)
    waited = 1 + await bench.until(lambda: bench.get(block.found) or bench.get(block.cleared))
    if is_new := bench.get(block.cleared):
        await bench.pulse(block.filled)
        await bench.until(block.found)
    assert waited == EntryTable.DELAY + is_new * (1 + entries_of(code))
    await bench.tick()
    return is_new


def test_entry_table_keeps_twenty_dcis_and_evicts_as_its_model_does():
    block, model = EntryTable(core(nr="uci")), RememberedCodes()
    others = [("sci1", 39, 108), ("sci2", 39, 108), ("uci", 39, 108), ("uci", 245, 400), ("uci", 246, 400)]
    others += [("uci", payload, 1024) for payload in (189, 190, 501, 502, 503, 504, 505)]
    assert set(map(entries_of, others)) == {1, 2, 4}

    @simulate(block)
    async def _(bench):
        new = []
        for code in [*TWENTY_DCIS, *TWENTY_DCIS, *bench.random.choices(TWENTY_DCIS + others, k=150)]:
            new.append(await look_up(bench, block, code))
            assert (new[-1], bench.get(block.entry)) == (model.use(code, entries_of(code)), model.first_entries[code])
            await bench.pulse(block.finished, bench.get(block.entry))
        assert new[:40] == [1] * 20 + [0] * 20 and sum(new) > CODE_ENTRIES


def test_entry_table_waits_for_every_frame_of_the_codes_that_it_evicts():
    block, large = EntryTable(core(nr="uci")), [("uci", 600 + number, 1024) for number in range(8)]

    @simulate(block)
    async def _(bench):
        for code in [*TWENTY_DCIS[:3], TWENTY_DCIS[2], *large[:-1]]:
            await look_up(bench, block, code)
        bench.drive(block, control=control_of(*large[-1]), sizes=sizes_of(*large[-1]))
        await bench.pulse(block.search)
        for entry in (1, 2, 0, 4, 2):  # entry 4 is not in the way
            for _ in range(2 * EntryTable.DELAY):
                assert not bench.get(block.cleared)
                await bench.tick()
            await bench.pulse(block.finished, entry)
        assert await bench.until(block.cleared) == 2 and bench.get(block.entry) == 0


def test_planner_sets_a_code_up_once_and_an_illegal_one_never():
    p, codes = core(nr="uci"), [("uci", 12, 30), ("uci", 20, 70)]
    block = Planner(p)

    @simulate(block)
    async def _(bench):
        told = block.setup.positions
        positions = bench.receive(told)
        bench.serve(block.setup.done, lambda valid, last: valid & last, told.valid, told.payload.last)

        async def plan(code):
            """Returns the code's entry, and whether it had to be set up."""
            positions.clear()
            bench.drive(block, wanted=1, control=control_of(*code))
            waited = await bench.until(block.ready)
            assert positions or waited == Planner.HIT_DELAY
            entry = None
            if bench.get(block.setup.sizes).legal:
                first, entry = first_node(node_table(p, scheme_of(*code).code)), bench.get(block.setup.entry)
                assert bench.get(block.plan) == {"first": first, "triangle": triangle_of(code[2])}
            await bench.pulse(block.release)
            return entry, bool(positions)

        assert await plan(codes[0]) == (0, True)
        assert await plan(("uci", 11, 32)) == (None, False)
        assert await plan(codes[1]) == (1, True)
        assert [await plan(code) for code in codes] == [(0, False), (1, False)]
