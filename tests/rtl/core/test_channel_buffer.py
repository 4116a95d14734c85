"""The channel LLRs of every bank."""

from dataclasses import replace

import numpy as np
import pytest

from dlscl_rtl.core.channel_buffer import ChannelBuffer
from tests.rtl.bench import from_llrs, simulate
from tests.rtl.designs import channel_writes, core


@pytest.mark.parametrize(
    ("keys", "lengths"),
    [({}, [32]), ({"frames": 3}, [32]), ({"nr": "uci", "pes": 32, "frames": 2}, [32, 64])],
    ids=["one-frame", "three-frames", "codes-of-one-word"],
)
def test_channel_buffer_keeps_every_bank_while_the_next_block_loads(keys, lengths):
    p, rng = core(**keys), np.random.default_rng(0)
    lanes = p.pes // 2
    block = ChannelBuffer(replace(p, load_lanes=lanes))

    @simulate(block)
    async def _(bench):
        held = {}
        for number in range(5):
            llrs, bank = rng.integers(-31, 32, lengths[number % len(lengths)]), rng.choice(p.banks)
            bench.set(block.loading, bank)
            for write in channel_writes(llrs, lanes):
                await bench.pulse(block.load, write)
            certain_zeros = [31] * p.pes * (len(llrs) == p.pes)
            held[bank] = np.array([*llrs, *certain_zeros]).reshape(2, -1, p.pes)
            for each, halves in held.items():
                for word in range(halves.shape[1]):
                    bench.drive(block.reader, bank=each, word=word)
                    await bench.tick()
                    assert [from_llrs(half) for half in bench.get(block.reader.llrs)] == halves[:, word].tolist()
