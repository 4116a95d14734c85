"""From a control word to the tables of its code."""

from itertools import product

import numpy as np
import pytest

from dlscl import DlsclError
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.classifier import NodeClassifier
from dlscl_rtl.nr.code_store import CodeStore
from dlscl_rtl.nr.planner import Planner
from dlscl_rtl.nr.sizer import Sizer
from dlscl_rtl.spec.node_table import first_node, node_table
from dlscl_rtl.spec.nr import CODE_SLOTS
from tests.rtl.bench import only, simulate
from tests.rtl.designs import core
from tests.rtl.nr.codes import control_of, key_of, positions_of, scheme_of, sizes_of, triangle_of
from tests.rtl.tables import check_columns, table_entries


def test_sizer_at_the_edges_of_every_rule():
    block, rng = Sizer(), np.random.default_rng(0)
    codes = [("bch", 32, 864), ("bch", 32, 863), ("bch", 31, 864), ("uci", 65535, 2000), ("dci", 40, 65535)]
    codes += product(["dci"], [0, 1, 12, 13, 140, 141], [35, 36, 144, 145, 576, 8192, 8193])
    codes += product(["dci"], [18], [95, 96])
    codes += product(["bch"], [32], [1386, 1387, 1782])
    codes += product(["sci1", "sci2"], [11, 12, 140, 141], [200, 4096, 4097])
    codes += product(["uci"], [11, 12, 19, 20], [20, 21, 36, 37, 72, 207, 208, 215])
    codes += product(["uci"], [359, 360, 1012, 1013, 1706, 1707], [1087, 1088, 16385, 16386])
    codes += [("uci", int(2**a), int(2 ** (a + more))) for a, more in rng.uniform((4, 0.5), (10, 3.5), (40, 2))]

    @simulate(block)
    async def _(bench):
        for code in codes:
            bench.set(block.control, control_of(*code))
            await bench.tick(Sizer.DELAY)
            try:
                expected = sizes_of(*code)
            except DlsclError:
                expected = {"legal": 0}
            assert only(bench.get(block.o), *expected) == expected, code
        # The low byte: BCH, UCI, a DCI with any options, and each SCI with and without early_stop.
        legal = {0x00, 0x02, 0x01, 0x11, 0x21, 0x31, 0x05, 0x25, 0x09, 0x29}
        for byte in [*range(0x42), 0x81]:
            bench.ctx.set(block.control.as_value(), 864 << 32 | 32 << 16 | byte)
            await bench.tick(Sizer.DELAY)
            assert bench.get(block.o).legal == (byte in legal), hex(byte)


def test_allocator():
    block = Allocator()
    every_bit_used, light_parity = ("uci", 21, 32), ("uci", 12, 210)
    frozen_prefix, shortened = ("uci", 13, 44), ("dci", 12, 45)

    @simulate(block)
    async def _(bench):
        positions = bench.receive(block.o)
        for code in (every_bit_used, light_parity, frozen_prefix, shortened):
            positions.clear()
            bench.set(block.sizes, sizes_of(*code))
            await bench.pulse(block.scan)
            await bench.until(lambda: not bench.get(block.scanning))
            await bench.pulse(block.tell)
            await bench.until(lambda: positions and positions[-1].last)
            assert positions == positions_of(scheme_of(*code).code), code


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
            bench.set(block.has_parity, len(code.parity) > 0)
            sent, classified = bench.send(block.i, positions_of(code), pause=0.1), bench.receive(block.o)
            await bench.until(lambda classified=classified: classified and classified[-1].last)
            assert [each.node for each in reversed(classified)] == table_entries(p, code), sizes
            assert classified.cycles == [cycle + NodeClassifier.DELAY for cycle in sent.cycles]
            assert bench.get(block.first) == first_node(node_table(p, code))


def test_code_store_keeps_a_code_in_each_slot():
    p, codes = core(nr="uci", nodes="fast"), {5: ("dci", 13, 64), 0: ("uci", 12, 32), 7: ("uci", 20, 32)}
    block = CodeStore(p)

    @simulate(block)
    async def _(bench):
        async def read(port, slot, count):
            values = []
            for address in range(count):
                bench.drive(port, enable=1, slot=slot, address=address)
                await bench.tick()
                values.append(bench.get(port.value))
            return values

        for slot, sizes in codes.items():
            code = scheme_of(*sizes).code
            bench.drive(block.setup, slot=slot, sizes=sizes_of(*sizes))
            await bench.pulse(block.setup.start)
            await bench.until(lambda: not bench.get(block.setup.preparing))
            for position, node in zip(positions_of(code), reversed(table_entries(p, code)), strict=True):
                await bench.pulse(
                    block.setup.positions, only(position, "position", "information", "last") | {"node": node}
                )
            assert 1 + await bench.until(block.setup.done) == 4
            await bench.tick()
        for slot, sizes in codes.items():
            code = scheme_of(*sizes).code
            assert await read(block.nodes, slot, code.length) == table_entries(p, code)
            assert await read(block.columns, slot, code.length // p.pes) == check_columns(p, code)
            assert await read(block.ascending, slot, len(code.information)) == list(code.information)
            assert await read(block.payload, slot, len(code.payload_positions)) == list(code.payload_positions)


def test_planner_replaces_the_oldest_code_once_its_slot_is_free():
    p, codes = core(nr="uci"), [("uci", 12 + number // 3, 30 + number % 3) for number in range(CODE_SLOTS + 1)]
    block = Planner(p)

    @simulate(block)
    async def _(bench):
        positions = bench.receive(block.setup.positions)
        bench.serve(
            block.setup.done,
            lambda valid, last: valid & last,
            block.setup.positions.valid,
            block.setup.positions.payload.last,
        )

        async def plan(code, *, in_use=0):
            """Returns the code's slot, and whether it had to be set up."""
            positions.clear()
            bench.drive(block, wanted=1, control=key_of(*code), in_use=in_use)
            if in_use:
                for _ in range(3 * Planner.HIT_DELAY):
                    assert not bench.get(block.setup.start) and not bench.get(block.ready)
                    await bench.tick()
                bench.set(block.in_use, ~in_use)
            waited = await bench.until(block.ready)
            assert positions or waited == Planner.HIT_DELAY
            if bench.get(block.setup.sizes).legal:
                first = first_node(node_table(p, scheme_of(*code).code))
                assert bench.get(block.plan) == {"first": first, "triangle": triangle_of(code[2])}
            slot = bench.get(block.setup.slot)
            await bench.pulse(block.release)
            return slot, bool(positions)

        slots = [(await plan(code))[0] for code in codes[:-1]]
        assert sorted(slots) == list(range(CODE_SLOTS))
        assert await plan(codes[0]) == (slots[0], False)  # which makes code 1 the oldest
        assert await plan(("uci", 11, 32)) == (slots[0], False)  # an illegal code replaces none
        assert await plan(codes[-1], in_use=1 << slots[1]) == (slots[1], True)
        assert await plan(codes[2]) == (slots[2], False)
        assert await plan(codes[1]) == (slots[3], True)
