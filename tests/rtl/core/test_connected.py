"""One short run through each block of the core that only connects others."""

import numpy as np

from dlscl.codes.polar import polar_transform
from dlscl.decoding.attempt import Attempt
from dlscl.decoding.flip_metrics import replay
from dlscl.reference import decode_block
from dlscl_rtl.core.core import Core
from dlscl_rtl.core.datapath.datapath import Datapath
from dlscl_rtl.spec.layouts import Pass
from tests.rtl.bench import bits_of, mask, simulate, to_llrs
from tests.rtl.designs import channel_writes, core, design, noisy_frames
from tests.rtl.tables import serve_crc, serve_nodes

TINY = {"length": 16, "payload": 4}


def traced_back(words, slot, pes):
    """The u of the path that ends in `slot`, without the frozen words at its start."""
    bits = []
    for word in reversed(words):
        bits[:0] = polar_transform(bits_of(word.paths[slot].codeword, pes))
        slot = word.paths[slot].ancestor
    return bits


def test_datapath_runs_a_first_attempt_a_replay_and_a_retry():
    tiny, p = design(**TINY, retries=1), core(**TINY, retries=1)
    block, code, llrs = Datapath(p), tiny.polar, noisy_frames(tiny, 1, sigma=1)[0]
    first = Attempt(llrs, code, tiny.numbers, p.list_size, p.limits)
    best, flip = first.best(), code.information[4]
    retry = Attempt(llrs, code, tiny.numbers, p.list_size, p.limits, forced=[*best[:flip], best[flip] ^ 1])

    @simulate(block)
    async def _(bench):
        serve_nodes(bench, block.table, p, code)
        halves, known = llrs.reshape(2, -1, p.pes), block.best_path
        bench.serve(block.channel.llrs, lambda word: [to_llrs(half[word]) for half in halves], block.channel.word)
        bench.serve(known.bits, lambda word: mask(best.reshape(-1, p.pes)[word]), known.word, enable=known.enable)
        words, leaves = bench.receive(block.words), bench.receive(block.leaves)
        for what, model in [(Pass.FIRST, first), (Pass.RETRY, retry)]:
            words.clear()
            await bench.pulse(block.orders, {"what": what, "position": flip})
            await bench.until(lambda: words and words[-1].last)
            start = words[0].word * p.pes
            assert [traced_back(words, slot, p.pes) for slot in p.slots] == model.bits[:, start:].tolist()

        await bench.pulse(block.orders, {"what": Pass.REPLAY})
        await bench.until(lambda: leaves and leaves[-1].ended)
        magnitudes = np.ravel([word.magnitudes for word in leaves[:-1]])
        assert list(magnitudes[code.information - start]) == list(
            abs(replay(llrs, best, tiny.numbers))[code.information]
        )


def test_core_decodes_two_blocks_at_once():
    tiny, p = design(**TINY, frames=2), core(**TINY, frames=2)
    block, code = Core(p, None, llr_lanes=4, bit_lanes=len(tiny.polar.information)), tiny.polar
    blocks = [noisy_frames(tiny, 1, sigma=sigma)[0] for sigma in (0.4, 2)]

    @simulate(block)
    async def _(bench):
        serve_nodes(bench, block.nodes, p, code)
        serve_crc(bench, block.crc, p, code)
        for llrs in blocks:
            for write in channel_writes(llrs, 4):
                await bench.pulse(block.load, write)
            await bench.pulse(block.jobs, {})
        bench.drive(block.result, enable=1, positions=code.information)
        for context, llrs in enumerate(blocks):
            await bench.until(block.verdicts.valid)
            verdict, model = bench.get(block.verdicts.payload), decode_block(tiny, llrs, 0)
            await bench.pulse(block.verdicts.ready)
            await bench.tick()
            assert (verdict.context, verdict.passed) == (context, model.passed)
            assert bench.get(block.result.bits) == mask(model.bits[code.information])
