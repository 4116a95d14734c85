"""Each block of the encoders on its own."""

from dataclasses import replace

import numpy as np
import pytest

from dlscl.codes.crc import Crc
from dlscl.codes.nr.interleavers import channel_pattern, input_pattern, subblock_pattern
from dlscl.codes.nr.sizes import Mode
from dlscl.codes.polar import polar_transform
from dlscl.codes.rate_matching import RateMatching
from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.elastic_queue import ElasticQueue
from dlscl_rtl.encoder.fixed.message_register import MessageRegister
from dlscl_rtl.encoder.fixed.transform_register import TransformRegister
from dlscl_rtl.encoder.nr.code_table import CodeTable
from dlscl_rtl.encoder.nr.column_walker import ColumnWalker
from dlscl_rtl.encoder.nr.crc_attacher import CrcAttacher
from dlscl_rtl.encoder.nr.framer import Framer
from dlscl_rtl.encoder.nr.input_interleaver import InputInterleaver
from dlscl_rtl.encoder.nr.jobs import GROUPS
from dlscl_rtl.encoder.nr.placer import Placer
from dlscl_rtl.encoder.nr.selector import Selector
from dlscl_rtl.encoder.nr.transformer import Transformer
from dlscl_rtl.encoder.packer import Packer
from dlscl_rtl.encoder.payload_receiver import PayloadReceiver
from dlscl_rtl.spec.nr import CONTROL, nr_control_word
from tests.rtl.bench import bits_of, mask, simulate
from tests.rtl.designs import design
from tests.rtl.encoder.payloads import PORTS, filled_up, frames_in, payload_beats, random_bits, read_bits, serve_bits
from tests.rtl.nr.codes import sizes_of, triangle_of

PUNCTURED, SHORT_DCI = design(nr="uci", payload=12, coded=50), design(nr="dci", payload=9, coded=60, rnti=0x8001)


def job_of(code, **fields):
    sizes = code.scheme.sizes
    coded = sizes.block_coded_bits
    return {
        "final": 1,
        "uplink": sizes.uplink,
        "interleaved": sizes.uplink,
        "information_bits": sizes.information_bits,
        "length": sizes.length,
        "begin": (sizes.length - coded) * (sizes.mode is Mode.PUNCTURING),
        "coded_bits": coded,
        "triangle": triangle_of(coded),
        **fields,
    }


def control_of(code):
    control = CONTROL.from_bits(nr_control_word(code))
    return {name: control[name] for name, _ in CONTROL}


def spread(bits):
    """A block as it lies among 1,024 positions."""
    wide = np.zeros(1024, np.uint8)
    wide[:: 1024 // len(bits)] = bits
    return wide


def message_of(code, payload):
    """What a block holds before the input interleaver, for each segment."""
    scheme, count = code.scheme, code.scheme.sizes.information_bits
    order = np.arange(count) if scheme.sizes.uplink else input_pattern(count).argsort()
    return scheme.blocks(payload[None])[0][:, code.polar.information[order]].tolist()


@pytest.mark.parametrize("crc", ["crc6", "crc24c", "none"])
@pytest.mark.parametrize("bits", [3, 16, 21])
def test_message_register_appends_the_crc_and_marks_wrong_lengths(bits, crc):
    block, payload = MessageRegister(PORTS, bits, Crc.parse(crc)), random_bits(bits)
    beats = payload_beats(payload, 8, id=5)

    @simulate(block)
    async def _(bench):
        bench.send(block.i, [*beats, *[{"data": 255}] * 4, *beats, *beats], pause=0.3)
        messages = bench.receive(block.o, stall=0.5)
        await bench.until(lambda: len(messages) == 3)
        assert [each.length_error for each in messages] == [0, 1, 0]
        assert messages[0] == messages[2] == {"bits": mask(Crc.parse(crc).append(payload)), "tag": 5, "length_error": 0}


@pytest.mark.parametrize(
    ("length", "sources"),
    [(8, range(8)), (64, range(64)), (32, range(21)), (32, range(5, 32)), (8, [*range(8)] * 5), (8, [7, 3, 3, 5] * 9)],
    ids=["short", "long", "shortened", "punctured", "repeated", "twice in a period"],
)
@pytest.mark.parametrize("systematic", [False, True])
def test_transform_register_encodes_and_sends_any_pattern(length, sources, systematic):
    positions = [position for position in range(length) if position.bit_count() >= 2]
    pattern, message = RateMatching(length, np.array(sources)), random_bits(len(positions))
    block = TransformRegister(PORTS, pattern, positions, systematic=systematic)
    u = np.zeros(length, np.uint8)
    u[positions] = message
    expected = polar_transform(polar_transform(u) * np.isin(range(length), positions) if systematic else u)
    assert not systematic or list(expected[positions]) == list(message)

    @simulate(block)
    async def _(bench):
        bench.send(block.i, [{"bits": mask(message), "length_error": error} for error in (0, 1, 0)])
        beats = bench.receive(block.o, stall=0.6)
        await bench.until(lambda: sum(beat.last for beat in beats) == 3)
        assert [bits for bits, _ in frames_in(beats, 16)] == [
            filled_up(pattern.match(expected), 16),
            [0] * 16,
            filled_up(pattern.match(expected), 16),
        ]


def test_elastic_queue_has_room_for_what_is_on_its_way():
    block, on_the_way = ElasticQueue(8, latency=3), [None] * 3

    @simulate(block)
    async def _(bench):
        taken, begun = bench.receive(block.o, stall=0.8), 0
        while len(taken) < 40:
            on_the_way.append(begun if bench.get(block.has_room) else None)
            begun += on_the_way[-1] is not None
            bench.offer(block.i, on_the_way.pop(0))
            await bench.tick()
        assert taken == list(range(40))


def test_bit_ram_reads_from_any_bit():
    block, bits = BitRam(6), random_bits(40).tolist()

    @simulate(block)
    async def _(bench):
        for number in range(5):
            await bench.pulse(block.i, {"bank": 1, "number": number, "bits": mask(bits[8 * number :][:8])})
        for first in range(9):
            assert await read_bits(bench, block.reader, 1, first, 27) == bits[first : first + 27]


@pytest.mark.parametrize("width", [8, 32])
def test_payload_receiver_passes_a_frame_on_and_waits_for_its_release(width):
    block, payload = PayloadReceiver(replace(PORTS, payload_per_beat=width), 7), random_bits(43)
    beats = payload_beats(payload, width, id=3, user=99)

    @simulate(block)
    async def _(bench):
        bench.set(block.payload_bits, 43)
        bench.send(block.i, [*beats, *beats[1:]], pause=0.3)
        written = bench.receive(block.o)
        await bench.until(block.complete)
        assert (bench.get(block.length_error), bench.get(block.tag), bench.get(block.control)) == (0, 3, 99)
        assert [byte.number for byte in written] == list(range(len(beats) * width // 8))
        assert [bit for byte in written for bit in bits_of(byte.bits, 8)][:43] == payload.tolist()
        await bench.pulse(block.release)
        await bench.until(block.complete)
        assert bench.get(block.length_error)


def test_code_table_sets_a_code_up_once():
    block = CodeTable()

    @simulate(block)
    async def _(bench):
        bench.set(block.may_set_up, 1)
        for slot, code, is_new in [(0, SHORT_DCI, True), (1, PUNCTURED, True), (0, SHORT_DCI, False)]:
            bench.set(block.sizes, sizes_of(code.code.nr, code.code.payload, code.code.coded))
            await bench.pulse(block.search)
            assert (await bench.until(block.found) > code.polar.length) == is_new
            assert (bench.get(block.slot), bench.get(block.triangle)) == (slot, job_of(code)["triangle"])
        found, stride = [], GROUPS // PUNCTURED.polar.length
        for number in range(0, GROUPS, stride):
            bench.drive(block.reader, slot=1, number=number)
            await bench.tick()
            found.append(bench.get(block.reader.group))
        assert [group.information for group in found] == PUNCTURED.polar.is_information.tolist()
        assert [group.parity for group in found] == PUNCTURED.polar.is_parity.tolist()


def test_crc_attacher_makes_each_segments_message():
    block = CrcAttacher()
    others = [design(nr="bch", payload=32, coded=864), design(nr="uci", payload=367, coded=1101)]

    @simulate(block)
    async def _(bench):
        written, stored = bench.receive(block.o), []
        serve_bits(bench, block.payload, stored)
        for code in (PUNCTURED, SHORT_DCI, *others):
            payload = random_bits(code.scheme.payload_bits)
            stored[:] = payload.tolist()
            for second, message in enumerate(message_of(code, payload)):
                bench.drive(
                    block,
                    control=control_of(code),
                    sizes=sizes_of(code.code.nr, code.code.payload, code.code.coded),
                    second=second,
                )
                await bench.tick(2)
                written.clear()
                await bench.pulse(block.start)
                await bench.until(block.done)
                await bench.tick()
                assert [byte.number for byte in written] == list(range(len(written)))
                bits = [bit for byte in written for bit in bits_of(byte.bits, 8)]
                assert bits[bench.get(block.first_bit) :][: len(message)] == message


def test_framer_turns_frames_into_blocks():
    block, payload = Framer(PORTS), random_bits(12)
    word = nr_control_word(PUNCTURED)

    @simulate(block)
    async def _(bench):
        bench.set(block.placed, 1)
        bench.send(block.i, [*payload_beats(payload, 8, user=word | 3), *payload_beats(payload, 8, user=word, id=9)])
        jobs = bench.receive(block.o, stall=0.5)
        await bench.until(lambda: len(jobs) == 2)
        assert [(job.control_error, job.length_error, job.final) for job in jobs] == [(1, 0, 1), (0, 0, 1)]
        assert job_of(PUNCTURED, tag=9).items() <= jobs[1].items()
        found = await read_bits(bench, block.messages, jobs[1].bank, jobs[1].first_bit, 18)
        assert [found] == message_of(PUNCTURED, payload)


@pytest.mark.parametrize("code", [PUNCTURED, SHORT_DCI], ids=["uplink", "downlink"])
def test_input_interleaver_orders_a_message(code):
    block, count = InputInterleaver(PORTS), code.scheme.sizes.information_bits
    message = random_bits(count)

    @simulate(block)
    async def _(bench):
        serve_bits(bench, block.source, [1] * 5 + message.tolist())
        await bench.pulse(block.i, job_of(code, first_bit=5))
        await bench.until(block.o.valid)
        found = await read_bits(bench, block.messages, bench.get(block.o.payload).bank, 0, count)
        assert found == (message if code.scheme.sizes.uplink else message[input_pattern(count)]).tolist()


def test_placer_adds_the_parity_checks():
    block, code = Placer(PORTS), PUNCTURED.polar
    message = random_bits(len(code.information), seed=3)
    masks = {name: spread(getattr(code, f"is_{name}")).reshape(-1, 8) for name in ("information", "parity")}
    assert code.place(message)[code.parity].any()

    def group(number):
        """The groups that this length does not use hold another code's."""
        return {name: 255 if number % 2 else mask(rows[number]) for name, rows in masks.items()}

    @simulate(block)
    async def _(bench):
        serve_bits(bench, block.source, message.tolist())
        bench.serve(block.groups.group, group, block.groups.number)
        await bench.pulse(block.i, job_of(PUNCTURED))
        await bench.until(block.o.valid)
        await bench.tick()
        for number, expected in enumerate(spread(code.place(message)).reshape(-1, 32)):
            bench.set(block.words.number, number)
            await bench.tick()
            assert bench.get(block.words.bits) == mask(expected)


def test_transformer_fills_the_circular_buffer():
    block, u = Transformer(PORTS), random_bits(128)

    @simulate(block)
    async def _(bench):
        bench.serve(block.source.bits, lambda number: mask(spread(u).reshape(-1, 32)[number]), block.source.number)
        written = bench.receive(block.buffer)
        await bench.pulse(block.i, {})
        await bench.until(block.o.valid)
        await bench.tick()
        bits = [bit for word in sorted(written, key=lambda word: word.number) for bit in bits_of(word.bits, 32)]
        assert bits[::8] == polar_transform(u)[subblock_pattern(128)].tolist()


def test_column_walker_follows_the_channel_interleaver():
    block = ColumnWalker(PORTS, 4)

    @simulate(block)
    async def _(bench):
        windows = bench.receive(block.o, stall=0.3)
        for code in (
            PUNCTURED,
            design(nr="uci", payload=12, coded=300),
            design(nr="uci", payload=12, coded=28),
            SHORT_DCI,
        ):
            job, unit = job_of(code), 1024 // code.polar.length
            windows.clear()
            bench.set(block.job, job)
            await bench.tick()
            await bench.pulse(block.start)
            await bench.until(lambda: windows and windows[-1].last)
            places = [
                (each.first + lane * each.stride - lane * (lane - 1) // 2 * each.shrink) % 1024
                for each in windows
                for lane in range(each["count"])
            ]
            order = channel_pattern(job["coded_bits"]) if job["interleaved"] else np.arange(job["coded_bits"])
            assert places == ((order + job["begin"]) * unit % 1024).tolist()


def test_selector_sends_a_block_and_its_spare_bit():
    block, codeword = Selector(PORTS), random_bits(PUNCTURED.polar.length)
    words = spread(codeword[subblock_pattern(len(codeword))]).reshape(-1, 32)

    @simulate(block)
    async def _(bench):
        for number, word in enumerate(words):
            await bench.pulse(block.buffer, {"bank": 1, "number": number, "bits": mask(word)})
        bench.send(block.i, [job_of(PUNCTURED, bank=1, spare_bit=1), {"length_error": 1}])
        pieces = bench.receive(block.o, stall=0.5)
        await bench.until(lambda: sum(each.last for each in pieces) == 2)
        assert (pieces[-1]["count"], pieces[-1].length_error, pieces[-2].last) == (0, 1, 1)
        bits = [bit for each in pieces for bit in bits_of(each.bits, each["count"])]
        assert bits == [*PUNCTURED.scheme.rate_matching.match(codeword), 0]


def test_packer_fills_beats_with_pieces_of_any_size():
    block, counts = Packer(PORTS, 10), [[10, 6], [10, 10], [0], [3, 10, 10, 9, 1], [7], [10, 10, 10, 2]]
    frames = [[random_bits(count, seed=count).tolist() for count in frame] for frame in counts]

    @simulate(block)
    async def _(bench):
        pieces = [
            {"bits": mask(bits), "count": len(bits), "last": number == len(frame) - 1, "tag": tag}
            for tag, frame in enumerate(frames)
            for number, bits in enumerate(frame)
        ]
        bench.send(block.i, pieces, pause=0.2)
        beats = bench.receive(block.o, stall=0.4)
        await bench.until(lambda: sum(beat.last for beat in beats) == len(frames))
        for tag, (frame, (bits, last)) in enumerate(zip(frames, frames_in(beats, 16), strict=True)):
            assert (bits, last.id) == (filled_up([bit for piece in frame for bit in piece] or [0], 16), tag)
