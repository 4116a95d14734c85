"""The blocks that keep the codes which a host loads."""

import zlib

import numpy as np
import pytest

from dlscl import DlsclError, load_design
from dlscl_rtl import build_decoder, control_word, table_writes
from dlscl_rtl.codes.code_image import HEADER, IN_USE_SHIFT, MOST_LAPS, Sending, laps_of
from dlscl_rtl.codes.code_loader import CodeLoader
from dlscl_rtl.codes.code_ram import CodeRam
from dlscl_rtl.codes.lap_walker import LapWalker
from dlscl_rtl.codes.mask_walker import LEAD, MaskWalker, walked_rows
from dlscl_rtl.sizing import framing_of
from tests.rtl.bench import bits_of, mask, simulate
from tests.rtl.designs import design

BUILD = design(codes=2, max_length=64, pes=8)
FRAMING = framing_of(BUILD)
REPEATED = load_design(BUILD, {"code.coded": 75, "code.rate_matching": "repeat", "code.crc_init": 5})


async def refusals(bench, port, refused, writes):
    count = 0
    for address, word in writes:
        bench.offer(port, {"address": address, "data": word})
        await bench.until(port.ready)
        count += bench.get(refused)
        await bench.tick()
    bench.offer(port, None)
    await bench.tick()
    return count


def sealed(writes):
    """With the checksum that a host would compute for these words."""
    return [*writes[:-1], (writes[-1][0], zlib.crc32(np.array([word for _, word in writes[:-1]], "<u4").tobytes()))]


def test_code_loader_counts_what_the_host_does_not_give():
    loader, code = CodeLoader(FRAMING.core, 2), REPEATED.polar

    @simulate(loader)
    async def _(bench):
        positions, columns, closed = (bench.receive(port) for port in (loader.positions, loader.columns, loader.closed))
        assert await refusals(bench, loader.writes, loader.refused, table_writes(REPEATED, entry=1)) == 0
        assert [each.information for each in positions] == code.is_information[::-1].tolist()
        assert [(each["index"], each.value) for each in columns] == list(enumerate(code.check_columns.tolist()))
        sizes = {"length": 32, "information_bits": 16, "payload": 10, "coded": 75, "last_lap": 2, "systematic": 0}
        assert closed == [sizes | {"target": code.check_target}] and bench.get(loader.loaded) == 0b10


@pytest.mark.parametrize(
    "change",
    [{"stages": 2}, {"stages": 7}, {"laps": 0}, {"laps": 1}, {"laps": MOST_LAPS + 1}, {"payload": 0}, {"payload": 17}],
    ids=str,
)
def test_a_senseless_code_is_refused_though_its_checksum_is_right(change):
    loader, writes = CodeLoader(FRAMING.core, 2), table_writes(REPEATED)
    header = HEADER.from_bits(writes[1][1])
    writes[1] = writes[1][0], HEADER.const({name: header[name] for name, _ in HEADER} | change).as_bits()

    @simulate(loader)
    async def _(bench):
        assert await refusals(bench, loader.writes, loader.refused, sealed(table_writes(REPEATED))) == 0
        assert await refusals(bench, loader.writes, loader.refused, sealed(writes)) > 0
        assert bench.get(loader.loaded) == 0


def test_lap_walker_follows_the_pattern():
    walker, pattern = LapWalker(FRAMING.core, 2), REPEATED.scheme.rate_matching
    laps, sending = laps_of(pattern)

    @simulate(walker)
    async def _(bench):
        rows = sending.reshape(-1, 8).tolist()
        bench.serve(walker.table.value, lambda row: rows[row % 4], walker.table.address, enable=walker.table.enable)
        steps = bench.receive(walker.o, stall=0.4)
        await bench.pulse(walker.i, {"length": 32, "last_lap": laps - 1})
        await bench.until(lambda: steps and steps[-1].last)
        added = [8 * step.row + lane for step in steps[:-4] for lane in np.flatnonzero(bits_of(step.lanes, 8))]
        assert added == pattern.sources.tolist()
        assert [step.marked for step in steps] == [255] * 4 + [0] * 12
        assert [step.reads_out for step in steps] == [0] * 12 + [1] * 4


@pytest.mark.parametrize(("seed", "stall"), [(0, 0), (1, 0), (2, 0.5), (3, 0.5)])
def test_mask_walker_lists_the_payload_in_the_cycles_of_its_model(seed, stall):
    rng, walker = np.random.default_rng(seed), MaskWalker(FRAMING.core, 2)
    is_information = (rng.random(64) < 0.6) & np.repeat([0, 1, 0, 1, 1, 1, 1, 1], 8).astype(bool)
    positions, words = np.flatnonzero(is_information), [mask(word) for word in is_information.reshape(-1, 8)]

    @simulate(walker)
    async def _(bench):
        bench.serve(walker.masks.value, words.__getitem__, walker.masks.address, enable=walker.masks.enable)
        rows = bench.receive(walker.o, stall=stall)
        for payload in (1, len(positions) - 3, len(positions)):
            start, first = bench.cycle, len(rows)
            await bench.pulse(walker.i, {"first_word": 1, "payload": payload})
            await bench.until(lambda first=first: len(rows) > first and rows[-1].last)
            assert [at for row in rows[first:] for at in row.positions[: row.used.bit_count()]] == [
                *positions[:payload]
            ]
            given = np.flatnonzero(walked_rows(is_information, payload, 8))
            assert stall or rows.cycles[first:] == (start + given + LEAD - 1).tolist()


def test_code_ram_holds_an_entry_from_a_frames_claim_to_its_release():
    ram = CodeRam(BUILD, FRAMING, None, 2)
    host, link = ram.host, ram.front_end

    @simulate(ram)
    async def _(bench):
        assert await refusals(bench, host.writes, host.refused, table_writes(REPEATED, entry=1)) == 0
        assert not bench.get(link.header).is_loaded
        await bench.pulse(link.claim, 1)
        assert bench.get(link.header).coded == 75 and bench.get(host.status) == 0b10 | 0b10 << IN_USE_SHIFT
        bench.offer(link.offered, 1)
        await bench.pulse(ram.admitted, 1)
        opening = table_writes(BUILD, entry=1)[:1]
        assert await refusals(bench, host.writes, host.refused, opening) == 1
        await bench.pulse(ram.released, 1)
        await bench.tick()
        assert await refusals(bench, host.writes, host.refused, opening) == 0 and bench.get(host.status) == 0


def test_a_punctured_and_a_shortened_position_differ():
    for mode, sending in (("puncture", Sending.PUNCTURED), ("shorten", Sending.SHORTENED)):
        pattern = load_design(BUILD, {"code.coded": 30, "code.rate_matching": mode}).scheme.rate_matching
        assert sorted(laps_of(pattern)[1].tolist()) == [sending] * 2 + [Sending.IN_EVERY_LAP] * 30


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"code.bit_reversed": True}, "ascending order"),
        ({"code.coded": 32 * MOST_LAPS + 1, "code.rate_matching": "repeat"}, "may send a position 64 times"),
        ({"code.length": 128}, "must not exceed hardware.max_length"),
        ({"code.precoder": "1011"}, "for the model only"),
        ({"hardware.pes": 4}, "8, 16 or 32"),
        ({"decoder.retries": 2}, "no RAM for learned tables"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
@pytest.mark.parametrize("function", [table_writes, build_decoder])
def test_what_cannot_be_loaded_is_refused(function, keys, complaint):
    with pytest.raises(DlsclError, match=complaint):
        function(load_design(BUILD, keys))


def test_an_entry_beyond_the_last_is_refused():
    for call in (lambda: table_writes(BUILD, BUILD, entry=1), lambda: control_word(BUILD, entry=2)):
        with pytest.raises(DlsclError, match="no entry 2"):
            call()
