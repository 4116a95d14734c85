"""Ports, codes and frames for the encoders' tests."""

from dataclasses import replace

import numpy as np

from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.front_end import pattern
from dlscl_rtl.spec.nr import CONTROL
from tests.rtl.bench import bits_of, mask
from tests.rtl.designs import core, design

PORTS = EncoderPorts(payload_per_beat=8, coded_per_beat=16, tag_bits=4, control_bits=CONTROL.size)
ENTRIES, LOADED_PORTS = 4, replace(PORTS, control_bits=pattern.CONTROL.size)
_LOADED = {"codes": ENTRIES, "max_length": 64, "pes": 8}
LOADED_CORE = core(**_LOADED)
LOADED_CODES = [
    design(**_LOADED, length=64, payload=27, crc="crc32", crc_init=0x12345678, systematic=True),
    design(**_LOADED, length=8, payload=2, crc="0xB", coded=29, rate_matching="repeat"),
    design(**_LOADED, payload=16, crc="none", coded=21, rate_matching="puncture"),
    design(**_LOADED, length=64, payload=9, crc_init=5, coded=48),
]


def random_bits(count, seed=0):
    return np.random.default_rng(seed).integers(0, 2, count, np.uint8)


def payload_beats(payload, width, **fields):
    """The spare bits of the last beat are ones, since they must not count."""
    rows = np.pad(payload, (0, -len(payload) % width), constant_values=1).reshape(-1, width)
    return [{"data": mask(row), "last": number == len(rows) - 1, **fields} for number, row in enumerate(rows)]


def frames_in(beats, width):
    """Each frame's bits, and its last beat."""
    frames, bits = [], []
    for beat in beats:
        bits += bits_of(beat.data, width)
        if beat.last:
            frames.append((bits, beat))
            bits = []
    return frames


def filled_up(bits, width):
    return [*bits, *[0] * (-len(bits) % width)]


def serve_bits(bench, port, bits):
    """Acts as a `BitRam` that holds the list `bits`, and ones around it."""
    waiting = [0] * (BitRam.DELAY - 1)

    def read(last):
        waiting.append(mask(([1] * 7 + bits + [1] * 2048)[last : last + 8]))
        return waiting.pop(0)

    bench.serve(port.bits, read, port.last)


async def read_bits(bench, port, bank, first, count):
    bits = []
    for last in range(first + 7, first + count + 7, 8):
        bench.drive(port, bank=bank, last=min(last, first + count - 1))
        await bench.tick(BitRam.DELAY)
        bits += bits_of(bench.get(port.bits), 8)[max(last - (first + count - 1), 0) :]
    return bits
