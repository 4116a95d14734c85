"""What is said about a 5G block."""

import pytest

from dlscl.codes.nr.sizes import Sizes
from dlscl_rtl.nr.describer import BlockDescriber
from tests.rtl.bench import only, simulate
from tests.rtl.designs import framing
from tests.rtl.nr.codes import control_of, sizes_of
from tests.rtl.nr.spans import spans_of


def test_block_describer_spans_the_payload():
    block = BlockDescriber(framing(nr="uci", frames=2))
    codes = [
        ("dci", 9, 108),
        ("dci", 1, 108),
        ("bch", 32, 864),
        *(("uci", payload, 1100) for payload in range(359, 364)),
    ]

    @simulate(block)
    async def _(bench):
        for code in codes:
            bench.set(block.frame, {"control": control_of(*code), "sizes": sizes_of(*code)})
            for second, (span, padding, _) in enumerate(spans_of(code[1], Sizes(*code).segments)):
                bench.set(block.second, second)
                await bench.tick(BlockDescriber.DELAY)
                described = bench.get(block.code)
                names = ("first", "last", "is_odd", *(("padding_first", "padding_last") if padding else ()))
                assert only(described.span, *names) == {name: span[name] % 1024 for name in names}, code
                assert (described.span.is_padded, bench.get(block.block).last_beat) == (
                    len(padding) > 0,
                    (code[1] - 1) // 8,
                )


@pytest.mark.parametrize(
    ("channel", "retries", "erased", "limit", "rnti"),
    [("dci", 0, 0, 0, 9), ("dci", 1, 0, 1, 9), ("sci1", 7, 1, 2, 0), ("uci", 0, 0, 0, 0)],
)
def test_block_describer_follows_the_options(channel, retries, erased, limit, rnti):
    block, code, early_stop = BlockDescriber(framing(nr="uci", retries=2)), (channel, 20, 108), channel != "uci"

    @simulate(block)
    async def _(bench):
        control = control_of(*code) | {"rnti": 9, "retries": retries, "early_stop": early_stop}
        bench.set(block.frame, {"control": control, "sizes": sizes_of(*code), "stored": {"erased": erased}})
        await bench.tick(BlockDescriber.DELAY)
        described = bench.get(block.block)
        assert (described.options.limit, described.options.early_stop, described.erased) == (limit, early_stop, erased)
        assert bench.get(block.code).masking == {"rnti": rnti, "any_rnti": 0}
