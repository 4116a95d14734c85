"""The guard within a core."""

import numpy as np
import pytest

from dlscl.codes.polar import polar_transform
from dlscl.decoding.guard import BlockGuard
from dlscl_rtl.core.traceback.guard_unit import GuardUnit, guard_cycles
from dlscl_rtl.guard.judge import Judge
from dlscl_rtl.logic.streaming_encoder import StreamingEncoder
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import channel_writes, core, design


@pytest.mark.parametrize("frames", [1, 2])
def test_guard_unit_judges_a_path_that_comes_before_or_after_the_calibration(frames):
    keys = {"guard": True, "retries": 8, "frames": frames}
    p, scheme, rng = core(**keys), design(**keys).scheme, np.random.default_rng(0)
    block, (calibrating, _, judging) = GuardUnit(p), guard_cycles(p)
    assert calibrating > p.words + judging, "no path would come too early"

    @simulate(block)
    async def _(bench):
        plausible = set()
        for number, wait in enumerate([0, calibrating, 0]):
            bank = number % len(p.banks)
            sent, other = scheme.blocks(rng.integers(0, 2, (2, scheme.payload_bits), np.uint8))[:, 0]
            llrs = np.rint(rng.normal(1 - 2.0 * polar_transform(sent), 0.4) * 4 * (number + 1)).astype(int)
            best, candidate = (sent, other) if number else (other, sent)
            model = BlockGuard(design(**keys).guard, llrs, best)
            await bench.until(block.may_load)
            bench.set(block.loading, bank)
            for write in channel_writes(llrs, 4, len(scheme.code.information)):
                await bench.pulse(block.load, write)
            loaded = bench.cycle - 1
            await bench.tick(1 + wait)
            for attempt, bits in enumerate([best, candidate]):
                bench.set(block.retries, attempt)
                path, codeword = {"bank": bank, "candidate": attempt}, polar_transform(bits).reshape(-1, p.pes)
                due = max(bench.cycle + p.words - 1 + judging, loaded + calibrating + Judge.latency)
                for word in reversed(range(-StreamingEncoder.DELAY, p.words)):
                    bench.set(block.traced, {"path": path, "word": word})
                    if (late := word + StreamingEncoder.DELAY) < p.words:
                        bench.offer(
                            block.encoded, {"word": late, "last_word": p.words - 1, "bits": mask(codeword[late])}
                        )
                    await bench.tick()
                bench.offer(block.encoded, None)
                await bench.until(block.done)
                assert bench.cycle == due
                judgement = bench.get(block.judgement)
                assert judgement == {
                    "plausible": model.accepts(bits, attempt),
                    "measures": model.measure(bits)._asdict(),
                }
                plausible.add(judgement.plausible)
        assert plausible == {0, 1}
