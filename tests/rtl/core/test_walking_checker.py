"""The CRC check of a 5G core, and the keeping of its paths."""

import numpy as np
import pytest
from dlscl_rtl.core.survivor_rows import SurvivorRows

from dlscl.codes.nr.interleavers import input_pattern
from dlscl.codes.polar import polar_transform
from dlscl_rtl.core.checker.bit_walker import BitWalker
from dlscl_rtl.core.checker.walking_checker import WalkingChecker
from dlscl_rtl.core.traceback.bit_buffer import BitBuffer
from dlscl_rtl.cycles.checking import Checking
from dlscl_rtl.spec.checking import COLUMN_DELAY
from tests.rtl.bench import mask, only, simulate
from tests.rtl.designs import core
from tests.rtl.nr.codes import scheme_of

RNTI = 0x4601
DCI = scheme_of("dci", 30, 100, RNTI)


def serve_masks(bench, port, p, code):
    words = code.is_information.reshape(-1, p.pes)
    bench.serve(port.mask, lambda word: mask(words[word % len(words)]), port.word, enable=port.enable)


def serve_dci(bench, port, p):
    """Answers a `check_lookup` as the code store and its ROMs do."""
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
    """The words of a pass that ends with `paths`, which change their slots at every word."""
    words, slots, result = np.reshape(paths, (p.list_size, -1, p.pes)), np.arange(p.list_size), []
    first = DCI.code.information[0] // p.pes
    for word in reversed(range(first, words.shape[1])):
        bits = polar_transform(words[:, word]) if field == "codeword" else words[:, word]
        before = rng.permutation(p.list_size)
        own = [{field: mask(bits[path]), "ancestor": before[path]} for path in slots.argsort()]
        place = {"context": context, "word": word, "first": word == first, "last": word == words.shape[1] - 1}
        result.insert(0, place | {"paths": own})
        slots = before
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
        bench.set(block.crc.rules, {"rnti": RNTI, "any_rnti": any_rnti})
        bench.set(block.metrics, [{"value": value} for value in (1, 2, 3, 4)])
        passes = [words_of(p, paths, rng, context) for context, paths in enumerate(lists)]
        bench.send(block.i, [word for words in zip(*passes, strict=True) for word in words])
        outcomes, hopeless = bench.receive(block.outcomes), bench.receive(block.hopeless)
        await bench.until(lambda: len(outcomes) == 3)
        assert [each.chosen if each.passed else None for each in outcomes] == chosen
        assert {(each.best, each.last_word) for each in outcomes} == {(0, passes[0][-1]["word"])}
        rntis = []
        for each in outcomes:
            bench.set(block.named, each.context)
            rntis += [bench.get(block.rnti)] * each.passed
        assert (rntis, hopeless) == (named, [])


@pytest.mark.parametrize(("wrong", "early_stop"), [((0, 1), 1), ((0, 1), 0), ((0, None), 1), ((0, -1), 1)], ids=str)
def test_walking_checker_gives_up_at_the_first_crc_bit_that_no_path_meets(wrong, early_stop):
    """The first information bits feed the first CRC bit. The last is a CRC bit that an RNTI masks."""
    p, rng = core(nr="uci", list_size=2), np.random.default_rng(2)
    block, cycles = WalkingChecker(p), Checking(p, DCI.code)

    @simulate(block)
    async def _(bench):
        serve_dci(bench, block.crc, p)
        bench.set(block.crc.rules, {"rnti": RNTI, "early_stop": early_stop})
        outcomes, hopeless = bench.receive(block.outcomes), bench.receive(block.hopeless)
        arrivals, given_up = {}, None
        for word in words_of(p, [block_for(RNTI, rng, wrong=each) for each in wrong], rng, 0):
            arrivals[word["word"]] = bench.cycle
            await bench.pulse(block.i, word)
            await bench.tick(20)
            if hopeless and given_up is None:
                given_up = word["word"]
        await bench.until(lambda: outcomes)
        assert given_up == (cycles.first_check_word if early_stop and wrong == (0, 1) else None)
        assert only(outcomes[0], "passed", "early_stop") == {"passed": None in wrong, "early_stop": early_stop}
        assert max([0, *hopeless.cycles]) < outcomes.cycles[0] == cycles.concluded(arrivals) - 1


@pytest.mark.parametrize("guard", [False, True])
def test_survivor_rows_trace_each_path_back(guard):
    p, rng = core(nr="uci", list_size=4, frames=3, guard=guard), np.random.default_rng(0)
    block, paths = SurvivorRows(p), {context: [block_for(0, rng) for _ in p.slots] for context in (0, 2)}

    @simulate(block)
    async def _(bench):
        traced = bench.receive(block.o)
        for context, own in paths.items():
            for word in (words := words_of(p, own, rng, context, field="bits")):
                await bench.pulse(block.i, word)
        numbers = range(words[-1]["word"], -1 if guard else words[0]["word"] - 1, -1)
        assert words[0]["word"] > 0, "there would be no frozen words to make up"
        for context, slot in [(2, 3), (0, 1), (2, 0)]:
            traced.clear()
            asked = bench.cycle
            await bench.pulse(block.requests, {"context": context, "slot": slot, "last_word": numbers[0]})
            await bench.until(block.done)
            await bench.tick()
            bits = paths[context][slot].reshape(-1, p.pes)
            assert traced == [
                {"context": context, "candidate": 0, "word": at, "bits": mask(bits[at])} for at in numbers
            ]
            assert traced.cycles[-len(numbers)] == asked + SurvivorRows.DELAY


def test_bit_buffer_of_a_5g_core_shares_one_bank_among_the_candidates():
    block = BitBuffer(core(nr="uci", frames=3), 2)

    @simulate(block)
    async def _(bench):
        bench.drive(block.result, enable=1, positions=[8, 9])
        for lap in range(4):
            results = []
            for context, accepted in enumerate([lap % 2, 1, 0]):
                best, candidate = bench.random.sample(range(4), 2)
                for is_candidate, bits in enumerate([best, candidate]):
                    await bench.pulse(block.i, {"context": context, "candidate": is_candidate, "word": 1, "bits": bits})
                if accepted:
                    await bench.pulse(block.accepted)
                results.append(candidate if accepted else best)
            for context, bits in enumerate(results):
                await bench.pulse(block.delivered, {"context": context})
                await bench.pulse(block.i, {"context": context, "word": 1, "bits": ~bits})  # its next block
                await bench.tick()
                assert bench.get(block.result.bits) == bits
