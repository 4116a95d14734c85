"""From reports to beats."""

import numpy as np
import pytest

from dlscl_rtl.results.gather import Gather
from tests.rtl.bench import mask, simulate
from tests.rtl.designs import design, framing
from tests.rtl.nr.spans import spans_of
from tests.rtl.tables import payload_rows

POSITIONS = np.random.default_rng(0).permutation(64)


async def gathered(bench, block, blocks, *, stall):
    """Sends each block's report, and answers with its rows and its u. Returns the reports taken, and the beats."""
    taken, starts = bench.send(block.i, [report for report, _, _ in blocks]), bench.receive(block.payload.start)
    beats, port = bench.receive(block.o, stall=stall), block.bits

    def read(bank, candidate, positions):
        report, _, bits = blocks[len(taken) - 1]
        is_own = (bank, candidate) == (report.get("bank", 0), report.get("candidate", 0))
        return mask(bits[at] ^ (not is_own) for at in positions)

    bench.serve(port.bits, read, port.bank, port.candidate, port.positions, enable=port.enable)
    for number, (report, rows, _) in enumerate(blocks):
        await bench.until(lambda number=number: len(taken) > number)
        assert starts == [report.get("bank", 0)] * bool(rows)
        starts.clear()
        await bench.tick()
        bench.send(block.payload.rows, rows)
    frames = sum(not report.get("leads") for report, _, _ in blocks)
    await bench.until(lambda: sum(each.beat.last for each in beats) == frames)
    return taken, beats


def as_bytes(bits):
    return list(np.packbits(bits, bitorder="little"))


@pytest.mark.parametrize(("payload", "frames", "stall"), [(8, 1, 0), (11, 1, 0.6), (21, 2, 0.6)])
def test_gather_packs_the_payload(payload, frames, stall):
    parameters, positions = framing(payload=payload, frames=frames), design(payload=payload).polar.payload_positions
    block, rows = Gather(parameters), payload_rows(positions, parameters.core.payload_lanes)
    blocks = []
    for tag, bits in enumerate(np.random.default_rng(0).integers(0, 2, (4, 32))):
        report = {"bank": tag % 2, "candidate": tag // 2, "place": {"sequence": tag}}
        summary = {"tag": tag, "status": {"length_error": tag == 2}}
        blocks.append((report | {"summary": summary}, [] if tag == 2 else rows, bits))

    @simulate(block)
    async def _(bench):
        released = bench.receive(block.released)
        taken, beats = await gathered(bench, block, blocks, stall=stall)
        for tag, (_, _, bits) in enumerate(blocks):
            own = [each for each in beats if each.beat.summary.tag == tag]
            assert [each.beat.data for each in own] == ([0] if tag == 2 else as_bytes(bits[positions]))
            assert own[-1].beat.last and {each.place.sequence for each in own} == {tag % parameters.reorder_rows}
        assert released == [0, 1, 0, 1]
        assert stall or beats.cycles[0] == taken.cycles[0] + len(rows) + Gather.DELAY


@pytest.mark.parametrize("stall", [0, 0.5])
def test_gather_checks_padding_and_joins_segments_of_any_length(stall):
    block, rng = Gather(framing(nr="uci")), np.random.default_rng(0)
    frames = [(16, 1, None), (17, 1, None), (1, 1, None), (5, 1, None), (5, 1, 5), (6, 1, 11), (31, 2, 0)]
    frames += [(payload, 2, None) for payload in range(28, 36)]
    blocks, expected = [], []
    for tag, (payload, segments, stray) in enumerate(frames):
        sent = []
        for number, (_, padding, own) in enumerate(spans_of(payload, segments), 1):
            bits = rng.integers(0, 2, 64)
            bits[POSITIONS[padding]] = np.equal(padding, stray)
            rows = payload_rows(POSITIONS[own], 2, first_lane=len(sent) % 2, padding=POSITIONS[padding])
            blocks.append(({"leads": number < segments, "summary": {"tag": tag, "status": {"crc_ok": 1}}}, rows, bits))
            sent += list(bits[POSITIONS[own]])
        expected.append((as_bytes(sent), stray is None))

    @simulate(block)
    async def _(bench):
        released = bench.receive(block.released)
        _, beats = await gathered(bench, block, blocks, stall=stall)
        for tag, frame in enumerate(expected):
            own = [each.beat for each in beats if each.beat.summary.tag == tag]
            assert ([beat.data for beat in own], own[-1].summary.status.crc_ok) == frame, frames[tag]
        assert len(released) == len(blocks)


@pytest.mark.parametrize(
    ("status", "withholds", "stray", "shown"),
    [
        ("crc_ok", 1, 0, "data margin rnti"),
        ("crc_ok", 1, 1, ""),
        ("crc_ok", 0, 1, "data margin"),
        ("erased", 1, 0, ""),
        ("erased", 0, 0, "data margin"),
        ("length_error", 0, 0, "margin"),
        ("control_error", 0, 0, "margin"),
    ],
)
def test_gather_shows_only_what_a_frame_may(status, withholds, stray, shown):
    block, bits = Gather(framing(nr="uci", guard=True)), np.ones(64, int)
    bits[7:12] = stray
    rows = [] if "error" in status else payload_rows(range(7), 2, padding=range(7, 12))
    report = {"withholds": withholds, "summary": {"status": {status: 1}, "rnti": 9, "measures": {"margin": -3}}}

    @simulate(block)
    async def _(bench):
        _, (only_beat,) = await gathered(bench, block, [(report, rows, bits)], stall=0)
        summary = only_beat.beat.summary
        seen = {"data": only_beat.beat.data, "margin": summary.measures.margin, "rnti": summary.rnti}
        given = {"data": 127, "margin": -3, "rnti": 9}
        assert seen == {name: value * (name in shown) for name, value in given.items()}
