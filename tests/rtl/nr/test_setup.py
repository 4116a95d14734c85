"""From a control word to the tables of its code."""

from itertools import product

import numpy as np

from dlscl import DlsclError
from dlscl_rtl.nr.allocator import Allocator
from dlscl_rtl.nr.sizer import Sizer
from tests.rtl.bench import only, simulate
from tests.rtl.nr.codes import control_of, positions_of, scheme_of, sizes_of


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
