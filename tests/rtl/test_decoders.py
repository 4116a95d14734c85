"""One short run through each whole decoder. `tests/sim/benches` has the long ones."""

import numpy as np
import pytest

from dlscl.reference import decode_reference
from dlscl_rtl import control_word
from dlscl_rtl.decoder import Decoder
from tests.rtl.bench import simulate
from tests.rtl.designs import beats_of, design, noisy_frames


async def send_frame(bench, block, llrs, tag):
    for beat in beats_of(llrs, block.design.hardware.llrs_per_beat):
        word = int.from_bytes(beat["data"].astype(np.int8).tobytes(), "little")
        bench.drive(block, s_axis_tvalid=1, s_axis_tdata=word, s_axis_tlast=beat["last"], s_axis_tid=tag)
        await bench.until(block.s_axis_tready)
        await bench.tick()
    bench.set(block.s_axis_tvalid, 0)


async def take_result(bench, block):
    """The next result's tag, and its bytes and status."""
    data, last = [], False
    while not last:
        await bench.until(block.m_axis_tvalid)
        data.append(bench.get(block.m_axis_tdata))
        tag, status, last = map(bench.get, (block.m_axis_tid, block.m_axis_tuser, block.m_axis_tlast))
        await bench.pulse(block.m_axis_tready)
    return tag, (data, status)


def reference_result(design, llrs):
    decoded = decode_reference(design, llrs[None])
    return list(np.packbits(decoded.payload[0], bitorder="little")), decoded.attempts[0] << 8 | decoded.crc_ok[0]


def test_fixed_code_decoder_retries_one_frame_and_passes_the_next():
    tiny = design(length=16, payload=4, list_size=1, retries=2)
    block, frames = Decoder(tiny), [noisy_frames(tiny, 1, sigma=sigma)[0] for sigma in (2, 0.4)]
    expected = [reference_result(tiny, llrs) for llrs in frames]
    assert [status for _, status in expected] == [0x300, 0x101]

    @simulate(block)
    async def _(bench):
        for tag, llrs in enumerate(frames):
            await send_frame(bench, block, llrs, tag)
        assert [await take_result(bench, block) for _ in frames] == list(enumerate(expected))


@pytest.mark.parametrize(("in_order", "tags"), [(True, [0, 1]), (False, [1, 0])])
def test_decoder_when_the_second_frame_finishes_first(in_order, tags):
    tiny = design(length=16, payload=4, list_size=1, retries=2, frames=2, in_order=in_order)
    block, frames = Decoder(tiny), [noisy_frames(tiny, 1, sigma=sigma)[0] for sigma in (2, 0.4)]

    @simulate(block)
    async def _(bench):
        for tag, llrs in enumerate(frames):
            await send_frame(bench, block, llrs, tag)
        expected = [(tag, reference_result(tiny, frames[tag])) for tag in tags]
        assert [await take_result(bench, block) for _ in frames] == expected


def test_nr_decoder_names_the_rnti_and_stops_early_on_noise():
    keys = {"nr": "dci", "payload": 12, "coded": 64, "rnti": 0x4601, "nodes": "leaf", "llrs_per_beat": 8}
    searching, patient = design(**keys, any_rnti=True, early_stop=True), design(**keys)
    block, (sent,), (noise,) = (
        Decoder(patient),
        noisy_frames(patient, 1, sigma=0.3),
        noisy_frames(patient, 1, sigma=3),
    )

    @simulate(block)
    async def _(bench):
        cycles = []
        for each, llrs, rnti in [(searching, sent, 0x4601), (searching, noise, 0), (patient, noise, 0)]:
            bench.set(
                block.s_axis_tuser, control_word(each) & ~(0xFFFF << 48) if each is searching else control_word(each)
            )
            await send_frame(bench, block, llrs, 0)
            cycles.append(await bench.until(block.m_axis_tvalid))
            assert bench.get(block.rnti) == rnti
            assert await take_result(bench, block) == (0, reference_result(each, llrs))
        assert cycles[1] < 0.8 * cycles[2]
