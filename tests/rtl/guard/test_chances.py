"""The gates that count the words of a DCI for any RNTI."""

import numpy as np
import pytest
from amaranth import Module, Signal
from amaranth.sim import Simulator

from dlscl.decoding.guard import ANY_RNTI_WORDS
from dlscl_rtl.guard.chances import ranks_too_low


@pytest.mark.parametrize("list_size", [2, 8])
def test_only_the_best_paths_of_a_long_list_are_offered(list_size):
    m, metrics = Module(), [Signal(3) for _ in range(list_size)]
    path, own, too_low = Signal(range(list_size)), Signal(3), Signal()
    m.d.comb += too_low.eq(ranks_too_low(metrics, path, own))

    async def bench(ctx):
        for values in np.random.default_rng(0).integers(0, 8, (40, list_size)) >> np.arange(40)[:, None] % 4:
            for signal, value in zip(metrics, values, strict=True):
                ctx.set(signal, int(value))
            for rank, index in enumerate(np.argsort(values, kind="stable")):
                ctx.set(path, int(index))
                ctx.set(own, int(values[index]))
                assert ctx.get(too_low) == (rank >= ANY_RNTI_WORDS), (values, index)

    simulator = Simulator(m)
    simulator.add_testbench(bench)
    simulator.run()
