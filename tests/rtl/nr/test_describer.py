"""What is said about a 5G block."""

from dlscl_rtl.nr.describer import BlockDescriber
from tests.rtl.bench import only, simulate
from tests.rtl.designs import output
from tests.rtl.nr.codes import key_of, scheme_of, sizes_of


def test_block_describer():
    block = BlockDescriber(output(nr="uci", retries=2))

    @simulate(block)
    async def _(bench):
        for code, rnti, retries in [(("dci", 9, 108), 0x4601, 1), (("bch", 32, 864), 0, 7), (("uci", 361, 1100), 0, 0)]:
            scheme = scheme_of(*code, rnti)
            control = key_of(*code) | {"rnti": rnti, "retries": retries}
            bench.drive(block, control=control, sizes=sizes_of(*code), slot=3, tag=5, final=1)
            await bench.tick(BlockDescriber.DELAY)
            described = bench.get(block.block)
            assert only(described, "limit", "tag", "final") == {"limit": min(retries, 2), "tag": 5, "final": 1}
            assert described.span.is_padded == (len(scheme.padding) > 0)
            assert only(bench.get(block.code), "slot", "target") == {"slot": 3, "target": scheme.code.check_target}
