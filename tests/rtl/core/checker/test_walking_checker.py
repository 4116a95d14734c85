"""The CRC check by information bit."""

import numpy as np
import pytest

from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.polar import polar_transform
from dlscl_rtl.core.checker.bit_walker import BitWalker
from dlscl_rtl.core.checker.walking_checker import WalkingChecker
from dlscl_rtl.cycles.checking import Checking
from dlscl_rtl.spec.checking import COLUMN_DELAY
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import core
from tests.rtl.nr.codes import scheme_of

RNTI = 0x4601
DCI = scheme_of("dci", 30, 100, RNTI)


def serve_masks(bench, port, p, code):
    words = code.is_information.reshape(-1, p.pes)
    bench.serve(port.mask, lambda word: mask(words[word % len(words)]), port.word, enable=port.enable)


def serve_dci(bench, port, p):
    """Answers a `crc_lookup` as the code store and its ROMs do."""
    code, asked = DCI.code, [(0, 0)] * COLUMN_DELAY
    count = len(code.information)
    powers = count - 1 - input_pattern(count)

    def columns(index, preset):
        asked.append((index, preset))
        index, preset = asked[-COLUMN_DELAY]
        both = sorted([index, index + 1], key=lambda each: each % 2)
        known = [each % 1024 % count for each in both]
        answer = [{"value": code.check_columns[each], "is_check": 16 <= powers[each] < 24} for each in known]
        return [{"value": code.check_target ^ RNTI}, answer[1]] if preset else answer

    serve_masks(bench, port.masks, p, code)
    bench.serve(port.columns.columns, columns, port.columns.index, port.columns.preset)


def words_of(p, paths, rng, context, *, field="codeword"):
    """The words of a pass that ends with `paths`, which change their indices at every word."""
    words, listed, result = np.reshape(paths, (p.list_size, -1, p.pes)), np.arange(p.list_size), []
    first = DCI.code.information[0] // p.pes
    for word in reversed(range(first, words.shape[1])):
        bits = polar_transform(words[:, word]) if field == "codeword" else words[:, word]
        before = rng.permutation(p.list_size)
        own = [{field: mask(bits[path]), "ancestor": before[path]} for path in listed.argsort()]
        place = {"context": context, "word": word, "first": word == first, "last": word == words.shape[1] - 1}
        result.insert(0, place | {"paths": own})
        listed = before
    return result


def block_for(rnti, rng, *, wrong=None):
    """The u of a DCI, with information bit `wrong` inverted."""
    (bits,) = scheme_of("dci", 30, 100, rnti).blocks(rng.integers(0, 2, (1, 30), np.uint8))[0]
    if wrong is not None:
        bits[DCI.code.information[wrong]] ^= 1
    return bits


def test_bit_walker_gives_each_information_bit_once_and_skips_frozen_pairs():
    p, code, rng = core(nr="uci", list_size=2), DCI.code, np.random.default_rng(0)
    block, bits = BitWalker(p), rng.integers(0, 2, code.length)

    @simulate(block)
    async def _(bench):
        serve_masks(bench, block.masks, p, code)
        words = words_of(p, [bits, bits], rng, 0, field="bits")
        sent, steps = bench.send(block.i, words), bench.receive(block.o)
        await bench.until(lambda: sum(step.judges for step in steps) == 2)
        walked = [step.paths[1].bits >> lane & 1 for step in steps for lane in range(2) if step.used >> lane & 1]
        assert walked == list(bits[code.information])
        assert [step.paths[0].ancestor for step in steps[-2:]] == [0, 1] and steps[0].presets
        start = sent.cycles[0] + BitWalker.latency(p)
        assert steps.cycles == list(range(start, start + Checking(p, code).busy(len(words))))


@pytest.mark.parametrize(
    ("any_rnti", "chosen", "named"), [(0, [2, None, 3], [RNTI, RNTI]), (1, [1, 0, 3], [7, 0xFFFF, RNTI])]
)
def test_walking_checker_chooses_among_the_paths_of_frames_that_take_turns(any_rnti, chosen, named):
    p, rng = core(nr="uci", list_size=4, frames=3), np.random.default_rng(1)
    block = WalkingChecker(p)
    lists = [
        [block_for(RNTI, rng, wrong=3), block_for(7, rng), block_for(RNTI, rng), block_for(RNTI, rng)],
        [block_for(0xFFFF, rng), *(block_for(RNTI, rng, wrong=wrong) for wrong in (0, 20, 37))],
        [*(block_for(RNTI, rng, wrong=wrong) for wrong in (1, 2, 9)), block_for(RNTI, rng)],
    ]

    @simulate(block)
    async def _(bench):
        serve_dci(bench, block.crc, p)
        bench.set(block.crc.masking, {"rnti": RNTI, "any_rnti": any_rnti})
        bench.set(block.metrics, [{"value": value} for value in (1, 2, 3, 4)])
        passes = [words_of(p, paths, rng, context) for context, paths in enumerate(lists)]
        bench.send(block.i, [word for words in zip(*passes, strict=True) for word in words])
        outcomes, failing = bench.receive(block.outcomes), bench.receive(block.failing)
        await bench.until(lambda: len(outcomes) == 3)
        assert [each.chosen if each.passed else None for each in outcomes] == chosen
        assert {(each.best, each.last_word) for each in outcomes} == {(0, passes[0][-1]["word"])}
        assert [each.mask for each in outcomes if each.passed] == named
        assert not {each.context for each in outcomes if each.passed} & set(failing)


@pytest.mark.parametrize("wrong", [(0, 1), (0, None), (0, -1)], ids=str)
def test_walking_checker_gives_up_at_the_first_crc_bit_that_no_path_meets(wrong):
    """The first information bits feed the first CRC bit. The last is a CRC bit that an RNTI masks."""
    p, rng = core(nr="uci", list_size=2), np.random.default_rng(2)
    block, cycles = WalkingChecker(p), Checking(p, DCI.code)

    @simulate(block)
    async def _(bench):
        serve_dci(bench, block.crc, p)
        bench.set(block.crc.masking, {"rnti": RNTI})
        outcomes, failing = bench.receive(block.outcomes), bench.receive(block.failing)
        arrivals, given_up = {}, None
        for word in words_of(p, [block_for(RNTI, rng, wrong=each) for each in wrong], rng, 0):
            arrivals[word["word"]] = bench.cycle
            await bench.pulse(block.i, word)
            await bench.tick(20)
            if failing and given_up is None:
                given_up = word["word"]
        await bench.until(lambda: outcomes)
        assert given_up == (cycles.first_check_word if wrong == (0, 1) else None)
        assert outcomes[0].passed == (None in wrong)
        assert max([0, *failing.cycles]) < outcomes.cycles[0] == cycles.concluded(arrivals) - 1
