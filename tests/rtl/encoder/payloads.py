"""Ports, codes and frames for the encoders' tests."""

import numpy as np

from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.spec.nr import CONTROL
from tests.rtl.bench import bits_of, mask

PORTS = EncoderPorts(payload_per_beat=8, coded_per_beat=16, tag_bits=4, control_bits=CONTROL.size)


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
