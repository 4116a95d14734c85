"""Whole passes through the datapath."""

import numpy as np
import pytest

from dlscl.decoding.attempt import Attempt
from dlscl.decoding.flip_metrics import replay
from dlscl_rtl.core.datapath.datapath import Datapath
from dlscl_rtl.cycles.schedule import Schedule
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import mask, simulate, to_llrs
from tests.rtl.designs import core, design, noisy_frames
from tests.rtl.passes import traced_back
from tests.rtl.tables import serve_tree

TINY = {"length": 16, "payload": 4}


def test_datapath_runs_a_first_attempt_a_replay_and_a_retry():
    tiny, p = design(**TINY, retries=1), core(**TINY, retries=1)
    block, code, llrs = Datapath(p), tiny.polar, noisy_frames(tiny, 1, sigma=1)[0]
    first = Attempt(llrs, code, tiny.numbers, p.list_size, p.limits)
    best, flip = first.best(), code.information[4]
    retry = Attempt(llrs, code, tiny.numbers, p.list_size, p.limits, forced=[*best[:flip], best[flip] ^ 1])

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        halves = llrs.reshape(2, -1, p.pes)
        bench.serve(block.channel.llrs, lambda word: [to_llrs(half[word]) for half in halves], block.channel.word)
        for word, bits in enumerate(best.reshape(-1, p.pes)):
            await bench.pulse(block.traced, {"word": word, "bits": mask(bits)})
        words, leaves = bench.receive(block.words), bench.receive(block.leaves[0])
        for what, model in [(Pass.FIRST, first), (Pass.RETRY, retry)]:
            words.clear()
            await bench.pulse(block.orders, {"what": what, "position": flip})
            await bench.until(lambda: words and words[-1].last)
            start = words[0].word * p.pes
            assert [traced_back(words, index, p.pes) for index in p.path_indices] == model.bits[:, start:].tolist()

        await bench.pulse(block.orders, {"what": Pass.REPLAY})
        await bench.until(lambda: leaves and leaves[-1].ended)
        magnitudes = np.ravel([word.magnitudes for word in leaves[:-1]])
        assert list(magnitudes[code.information - start]) == list(
            abs(replay(llrs, best, tiny.numbers))[code.information]
        )


@pytest.mark.parametrize("keys", [{"word_unit": True}, {"merge_f": True}, {"merge_f": True, "list_size": 1}], ids=str)
def test_datapath_equals_the_model_in_the_predicted_cycles(keys):
    keys = keys | {"pes": 8, "node_size": 4, "frames": 2}
    small, p = design(**keys), core(**keys)
    block, code = Datapath(p), small.polar

    @simulate(block)
    async def _(bench):
        serve_tree(bench, block, p, code)
        halves = np.zeros((2, p.words // 2, p.pes), int)
        bench.serve(block.channel.llrs, lambda word: [to_llrs(half[word]) for half in halves], block.channel.word)
        words = bench.receive(block.words)
        for llrs in noisy_frames(small, 3, sigma=1):
            halves[:] = llrs.reshape(halves.shape)
            words.clear()
            await bench.pulse(block.orders, {"context": 1})
            cycles = await bench.until(lambda: words and words[-1].last)
            model, start = Attempt(llrs, code, small.numbers, p.list_size, p.limits), words[0].word * p.pes
            assert [traced_back(words, index, p.pes) for index in p.path_indices] == model.bits[:, start:].tolist()
            assert cycles == Schedule(p, code).timed()[-1].issued + 2
