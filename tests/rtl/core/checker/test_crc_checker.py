"""The CRC check by word."""

import numpy as np
import pytest

from dlscl.codes.polar import polar_transform
from dlscl_rtl.core.checker.crc_checker import CrcChecker, queue_depth
from dlscl_rtl.logic.queue import Queue
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import core, design
from tests.rtl.passes import shuffled_words
from tests.rtl.tables import serve_crc


@pytest.mark.parametrize("keys", [{"list_size": 1}, {"list_size": 4, "frames": 2}], ids=str)
def test_crc_checker_chooses_the_best_path_that_passes(keys):
    p, scheme, rng = core(**keys), design(**keys).scheme, np.random.default_rng(0)
    block, first = CrcChecker(p), scheme.code.information[0] // p.pes

    def attempt(context):
        """Each finished word with the metrics beside it, and the outcome."""
        bits = scheme.blocks(rng.integers(0, 2, (p.list_size, scheme.payload_bits), np.uint8))[:, 0]
        bits[:, rng.choice(scheme.code.information)] ^= rng.random(p.list_size) < 0.6
        values, filled = rng.integers(0, 3, p.list_size), rng.choice([p.list_size, p.list_size // 2 or 1])
        metrics = [{"value": value, "empty": index >= filled} for index, value in enumerate(values)]
        words = []
        for word, listed in shuffled_words(rng, bits.reshape(p.list_size, -1, p.pes), first):
            paths = [{"codeword": mask(polar_transform(own)), "ancestor": ancestor} for own, ancestor in listed]
            place = {"context": context, "word": word, "first": word == first, "last": word == p.words - 1}
            words.append((place | {"paths": paths}, metrics))
        ranked = np.argsort(values[:filled], kind="stable")
        passes = scheme.code.passes(bits[ranked])
        return words, {"context": context, "passed": passes.any(), "chosen": ranked[passes.argmax()], "best": ranked[0]}

    @simulate(block)
    async def _(bench):
        serve_crc(bench, block.crc, p, scheme.code)
        outcomes, expected = bench.receive(block.outcomes), []
        for _ in range(6):
            attempts, start = [attempt(context) for context in p.contexts], bench.cycle
            for turn in zip(*(words for words, _ in attempts), strict=True):
                for word, metrics in turn:
                    bench.set(block.metrics, metrics)
                    await bench.pulse(block.i, word)
            expected.extend(outcome | {"last_word": p.words - 1, "mask": 0, "any_rnti": 0} for _, outcome in attempts)
            await bench.until(lambda: len(outcomes) == len(expected))
            left_queue = start + Queue.latency(queue_depth(p)) + p.frames * (p.words - first) * p.list_size - 1
            assert outcomes.cycles[-1] == left_queue + CrcChecker.DELAY
        assert outcomes == expected
        assert {outcome.passed for outcome in outcomes} == {0, 1}
