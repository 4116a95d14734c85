"""The blocks that keep codes, and answer what the core asks about them."""

import pytest

from dlscl_rtl.codes.classifier import NodeClassifier
from dlscl_rtl.codes.node_store import NodeStore
from dlscl_rtl.sizing import source_of
from dlscl_rtl.spec.node_table import first_node, node_table
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import core, design, framing
from tests.rtl.nr.codes import classified_positions, positions_of, scheme_of
from tests.rtl.tables import check_columns, meaning_of, payload_rows, read_table, table_entries


@pytest.mark.parametrize(
    "keys",
    [
        {"nodes": "leaf"},
        {"nodes": "fast", "list_size": 2, "pes": 16, "repetition_size": 8},
        {"nodes": "fast", "node_size": 4},
    ],
    ids=str,
)
def test_node_classifier_equals_the_node_table(keys):
    p = core(nr="uci", **keys)
    block = NodeClassifier(p)

    @simulate(block)
    async def _(bench):
        for sizes in [("uci", 40, 64), ("uci", 12, 32), ("uci", 20, 100)]:
            code = scheme_of(*sizes).code
            bench.drive(block, has_parity=len(code.parity) > 0, largest=p.word_stage)
            sent, classified = bench.send(block.i, positions_of(code), pause=0.1), bench.receive(block.o)
            await bench.until(lambda classified=classified: classified and classified[-1].last)
            assert [each.node for each in reversed(classified)] == table_entries(p, code), sizes
            assert classified.cycles == [cycle + NodeClassifier.DELAY for cycle in sent.cycles]
            assert bench.get(block.first) == first_node(node_table(p, code))


def test_node_classifier_makes_no_node_beyond_the_largest():
    p, code = core(nr="uci", nodes="fast", list_size=2), scheme_of("uci", 40, 64).code
    block, smaller = NodeClassifier(p), core(nr="uci", nodes="fast", list_size=2, node_size=2)
    assert table_entries(smaller, code) != table_entries(p, code)

    @simulate(block)
    async def _(bench):
        bench.set(block.largest, 1)
        bench.send(block.i, positions_of(code))
        classified = bench.receive(block.o)
        await bench.until(lambda: classified and classified[-1].last)
        assert [each.node for each in reversed(classified)] == table_entries(smaller, code)


def test_node_store_keeps_codes_of_one_entry_and_of_several():
    p = core(nr="uci", nodes="fast")
    block = NodeStore(p, entries=8, positions=64, mask_readers=2)
    sizes = {5: ("dci", 13, 64), 7: ("uci", 12, 32), 2: ("uci", 40, 120), 4: ("uci", 20, 64)}
    codes = {entry: scheme_of(*each).code for entry, each in sizes.items()}

    @simulate(block)
    async def _(bench):
        for entry, code in codes.items():
            bench.set(block.entry, entry)
            for position in classified_positions(p, code):
                await bench.pulse(block.i, position)
            await bench.tick()
        for entry, code in codes.items():
            words = [mask(word) for word in code.is_information.reshape(-1, p.pes)]
            assert await read_table(bench, block.nodes, entry, range(code.length)) == table_entries(p, code)
            for reader in block.masks:
                assert await read_table(bench, reader, entry, range(len(words))) == words


@pytest.mark.parametrize("keys", [{}, {"payload": 21, "frames": 2, "systematic": True}], ids=str)
def test_code_rom_answers_with_the_designs_code(keys):
    p, code = core(**keys), design(**keys).polar
    block = source_of(design(**keys)).tables(framing(**keys), None)

    @simulate(block)
    async def _(bench):
        assert (bench.get(block.tree.length), bench.get(block.tree.first)) == (32, first_node(node_table(p, code)))
        assert bench.get(block.crc.target) == code.check_target
        for position, entry in enumerate(table_entries(p, code)):
            bench.set(block.nodes.position, position)
            bench.set(block.crc.word, word := position // p.pes)
            await bench.tick()
            assert (bench.get(block.nodes.entry), bench.get(block.crc.columns)) == (entry, check_columns(p, code)[word])
        rows = bench.receive(block.payload.rows, stall=0.4)
        for bank in range(2):
            await bench.pulse(block.payload.start, bank)
            await bench.tick(30)
            assert meaning_of(rows) == meaning_of(payload_rows(code.payload_positions, p.payload_lanes))
            rows.clear()
