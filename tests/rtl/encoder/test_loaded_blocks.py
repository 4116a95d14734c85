"""Each block of the encoder for loaded codes on its own."""

import numpy as np

from dlscl.codes.crc import Crc
from dlscl.codes.polar import polar_transform
from dlscl_rtl.codes.code_image import IN_USE_SHIFT, code_writes, laps_of
from dlscl_rtl.encoder.loaded.crc import LoadedCrc
from dlscl_rtl.encoder.loaded.framer import LoadedFramer
from dlscl_rtl.encoder.loaded.selector import LapSelector
from dlscl_rtl.encoder.loaded.tables import LoadedTables
from dlscl_rtl.encoder.loaded.transformer import LoadedTransformer
from tests.rtl.bench import bits_of, mask, simulate
from tests.rtl.encoder.payloads import (
    ENTRIES,
    LOADED_CODES,
    LOADED_CORE,
    LOADED_PORTS,
    payload_beats,
    random_bits,
    read_bits,
    serve_bits,
)

SIZES = LOADED_PORTS, LOADED_CORE, ENTRIES


def crc_of(crc, payload, start):
    """What the tables hold of a CRC."""
    polynomial = mask(bits_of(crc.polynomial, crc.bits)[::-1])
    sizes = {"payload": payload, "information_bits": payload + crc.bits}
    return {"polynomial": polynomial, "target": crc.offset(start, payload), **sizes}


def job_of(code):
    laps, _ = laps_of(code.scheme.rate_matching)
    sizes = {"length": max(code.polar.length, 32), "coded": code.scheme.coded_bits, "last_lap": laps - 1}
    return {"systematic": code.code.systematic, **sizes}


def rows_of(values):
    return np.pad(values, (0, 64 - len(values))).reshape(-1, 8).tolist()


def test_loaded_crc_appends_any_crc_to_any_payload():
    block, rng = LoadedCrc(LOADED_CORE), np.random.default_rng(0)

    @simulate(block)
    async def _(bench):
        written = bench.receive(block.o)
        for width in range(33):
            crc = Crc(1 << width | int(rng.integers(1 << width)) | 1)
            payload, start = random_bits(width * 5 % 32 + 1, seed=width), int(rng.integers(1 << width))
            written.clear()
            bench.set(block.code, crc_of(crc, len(payload), start))
            await bench.pulse(block.start)
            for byte in [*(beat["data"] for beat in payload_beats(payload, 8)), 255]:
                await bench.pulse(block.i, byte)
            await bench.tick(LoadedCrc.DELAY)
            bits = [bit for byte in written for bit in bits_of(byte.bits, 8)][bench.get(block.first_bit) :]
            assert [byte.number for byte in written] == list(range(len(written)))
            assert bits[: len(payload) + width] == crc.append(payload, crc.offset(start, len(payload))).tolist()


def test_loaded_framer_claims_an_entry_and_stores_the_message():
    block, crc, payload = LoadedFramer(*SIZES), Crc.parse("crc6"), random_bits(13)

    @simulate(block)
    async def _(bench):
        bench.set(block.tables.code, crc_of(crc, 13, 0))
        claims, jobs = bench.receive(block.tables.claim), bench.receive(block.o, stall=0.5)
        for done, (is_loaded, bits) in enumerate([(0, payload), (1, payload[:8]), (1, payload)]):
            bench.set(block.tables.is_loaded, is_loaded)
            bench.send(block.i, payload_beats(bits, 8, user=2, id=7), pause=0.3)
            await bench.until(lambda done=done: len(jobs) > done)
        assert claims == [2, 2, 2] and (jobs[2].tag, jobs[2].entry) == (7, 2)
        assert [(job.control_error, job.length_error) for job in jobs] == [(1, 0), (0, 1), (0, 0)]
        found = await read_bits(bench, block.messages, jobs[2].bank, jobs[2].last_bit - 18, 19)
        assert found == crc.append(payload).tolist()


def test_loaded_tables_keep_a_code_and_hold_it_while_it_is_claimed():
    block, code = LoadedTables(LOADED_CORE, ENTRIES), LOADED_CODES[3]

    @simulate(block)
    async def _(bench):
        for address, word in code_writes(code, 1):
            await bench.pulse(block.host.writes, {"address": address, "data": word})
        await bench.pulse(block.lookup.claim, 1)
        assert bench.get(block.lookup.is_loaded) and bench.get(block.host.status) == 2 | 2 << IN_USE_SHIFT
        assert bench.get(block.lookup.code) == job_of(code) | crc_of(Crc.parse("crc6"), 9, 5)
        sending = rows_of(laps_of(code.scheme.rate_matching)[1])
        for number, row in enumerate(rows_of(code.polar.is_information)):
            for reader in (block.masks, block.sending):
                bench.drive(reader, enable=1, entry=1, address=number)
            await bench.tick()
            assert (bench.get(block.masks.value), bench.get(block.sending.value)) == (mask(row), sending[number])
        await bench.pulse(block.finished, 1)
        await bench.tick()
        assert bench.get(block.host.status) == 2


def test_loaded_transformer_encodes_every_length_in_one_or_two_passes():
    block, message, masks = LoadedTransformer(*SIZES), [], [[0]] * 8

    @simulate(block)
    async def _(bench):
        serve_bits(bench, block.source, message)
        bench.serve(block.masks.value, lambda row: mask(masks[row]), block.masks.address)
        written = bench.receive(block.codewords)
        for code in LOADED_CODES:
            payload = random_bits(code.scheme.payload_bits)
            message[:] = [1, 1, 1, *code.scheme.crc.append(payload, code.polar.check_target).tolist()]
            masks[:] = rows_of(code.polar.is_information)
            written.clear()
            await bench.pulse(block.i, job_of(code) | {"last_bit": len(message) - 1})
            await bench.until(block.o.valid)
            expected = rows_of(polar_transform(code.scheme.blocks(payload[None])[0, 0]))[: job_of(code)["length"] // 8]
            assert [(row.number, bits_of(row.bits, 8)) for row in written] == [*enumerate(expected)][::-1]
            await bench.pulse(block.o.ready)


def test_lap_selector_sends_each_pattern_and_ends_with_its_last_bit():
    block, codeword = LapSelector(*SIZES), random_bits(64)
    tables = [rows_of(laps_of(code.scheme.rate_matching)[1]) for code in LOADED_CODES]

    @simulate(block)
    async def _(bench):
        for number, row in enumerate(rows_of(codeword)):
            await bench.pulse(block.codewords, {"bank": 1, "number": number, "bits": mask(row)})
        table = block.sending
        bench.serve(table.value, lambda entry, row: tables[entry][row], table.entry, table.address, enable=table.enable)
        jobs = [job_of(code) | {"entry": entry, "tag": entry, "bank": 1} for entry, code in enumerate(LOADED_CODES)]
        bench.send(block.i, [*jobs, {"control_error": 1, "tag": 4}, jobs[1] | {"length_error": 1, "tag": 5}])
        pieces, finished = bench.receive(block.o, stall=0.7), bench.receive(block.finished)
        await bench.until(lambda: sum(each.last for each in pieces) == 6)
        sent = [codeword[code.scheme.sources].tolist() for code in LOADED_CODES]
        for tag, expected in enumerate([*sent, [], []]):
            own = [each for each in pieces if each.tag == tag]
            assert [bit for each in own for bit in bits_of(each.bits, each["count"])] == expected
            assert own[-1].last and bool(own[-1]["count"]) == bool(expected)
        assert finished == [0, 1, 2, 3, 1]
