"""One short run through the core."""

from dataclasses import replace

from dlscl.reference import decode_block
from dlscl_rtl.core.core import Core
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import channel_writes, core, design, noisy_frames
from tests.rtl.tables import serve_crc, serve_tree


def test_core_decodes_two_blocks_at_once():
    keys = {"length": 16, "payload": 4, "frames": 2}
    tiny, p = design(**keys), core(**keys)
    block, code = Core(replace(p, payload_lanes=len(tiny.polar.information)), None), tiny.polar
    blocks = [noisy_frames(tiny, 1, sigma=sigma)[0] for sigma in (0.4, 2)]

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        serve_crc(bench, block.crc, p, code)
        admitted, selections, endings = map(bench.receive, (block.admitted, block.selections, block.endings))
        for llrs in blocks:
            await bench.until(block.may_load)
            for write in channel_writes(llrs, 4):
                await bench.pulse(block.load, write)
            await bench.pulse(block.jobs, {})
        assert not endings
        await bench.until(lambda: len(endings) == 2)
        assert admitted == [each.bank for each in selections] == [each.bank for each in endings]
        for selection, llrs in zip(selections, blocks, strict=True):
            model = decode_block(tiny, llrs, 0)
            bench.drive(block.result, enable=1, bank=selection.bank, positions=code.information)
            await bench.tick()
            assert (selection.passed, bench.get(block.result.bits)) == (
                model.passed,
                mask(model.bits[code.information]),
            )
