"""Both encoders as a whole, on Amaranth's simulator."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from amaranth import Cat
from amaranth.lib import data

from dlscl import encode
from dlscl_rtl.encoder.fixed_code import FixedCodeEncoder
from dlscl_rtl.encoder.nr_encoder import NrEncoder
from dlscl_rtl.host import control_word
from tests.rtl.bench import simulate
from tests.rtl.designs import design
from tests.rtl.encoder.payloads import PORTS, filled_up, frames_in, payload_beats, random_bits


def axis(top, prefix, layout):
    fields = Cat(getattr(top, f"{prefix}_t{name}") for name, each in layout if each.width)
    handshake = {name: getattr(top, f"{prefix}_t{name}") for name in ("valid", "ready")}
    return SimpleNamespace(payload=data.View(layout, fields), **handshake)


def play(top, ports, designs, *, stall):
    """A frame of each design, with one that ends too early in second place."""
    payloads = [random_bits(each.scheme.payload_bits, seed) for seed, each in enumerate(designs)]
    frames = [
        payload_beats(payload, ports.payload_per_beat, id=tag, user=control_word(each) if each.code.nr else 0)
        for tag, (each, payload) in enumerate(zip(designs, payloads, strict=True))
    ]
    frames.insert(1, frames[0][1:])

    @simulate(top)
    async def _(bench):
        bench.send(axis(top, "s_axis", ports.payload_beat), [beat for frame in frames for beat in frame], pause=stall)
        beats = bench.receive(axis(top, "m_axis", ports.coded_beat), stall=stall)
        await bench.until(lambda: sum(beat.last for beat in beats) == len(frames), limit=20_000)
        found = frames_in(beats, ports.coded_per_beat)
        bits, last = found.pop(1)
        assert (bits, last.user.length_error) == ([0] * ports.coded_per_beat, 1)
        for tag, (each, payload, (bits, last)) in enumerate(zip(designs, payloads, found, strict=True)):
            assert (last.id, last.user.length_error, last.user.control_error) == (tag, 0, 0)
            assert bits == filled_up(encode(each, payload)[0].tolist(), ports.coded_per_beat), each.code


@pytest.mark.parametrize("keys", [{}, {"length": 64, "payload": 16, "crc": "crc24c"}, {"crc": "none"}], ids=str)
def test_fixed_code_encoder_equals_the_model(keys):
    ports = replace(PORTS, control_bits=0)
    play(FixedCodeEncoder(design(**keys), ports), ports, [design(**keys)] * 4, stall=0.4)


def test_nr_encoder_equals_the_model():
    codes = [
        design(nr="uci", payload=12, coded=27),
        design(nr="dci", payload=9, coded=100, rnti=0x4601),
        design(nr="uci", payload=12, coded=27),
        design(nr="sci2", payload=35, coded=77),
    ]
    play(NrEncoder(PORTS), PORTS, codes, stall=0.2)
