"""The encoders as a whole, on Amaranth's simulator."""

from dataclasses import replace
from types import SimpleNamespace

import pytest
from amaranth import Cat
from amaranth.lib import data

from dlscl import encode
from dlscl_rtl.encoder.fixed.encoder import FixedCodeEncoder
from dlscl_rtl.encoder.loaded.encoder import LoadedEncoder
from dlscl_rtl.encoder.nr.encoder import NrEncoder
from dlscl_rtl.host import control_word, table_writes
from tests.rtl.bench import simulate
from tests.rtl.designs import design
from tests.rtl.encoder.payloads import (
    ENTRIES,
    LOADED_CODES,
    LOADED_CORE,
    LOADED_PORTS,
    PORTS,
    filled_up,
    frames_in,
    payload_beats,
    random_bits,
)


def axis(top, prefix, layout):
    fields = Cat(getattr(top, f"{prefix}_t{name}") for name, each in layout if each.width)
    handshake = {name: getattr(top, f"{prefix}_t{name}") for name in ("valid", "ready")}
    return SimpleNamespace(payload=data.View(layout, fields), **handshake)


def play(top, ports, designs, *, stall, writes=()):
    """A frame of each design, with one that ends too early in second place."""

    def control(each, number):
        return control_word(each, entry=number if writes else 0) if ports.control_bits else 0

    payloads = [random_bits(each.scheme.payload_bits, seed) for seed, each in enumerate(designs)]
    frames = [
        payload_beats(payload, ports.payload_per_beat, id=tag, user=control(each, tag))
        for tag, (each, payload) in enumerate(zip(designs, payloads, strict=True))
    ]
    frames.insert(1, frames[0][1:])

    @simulate(top)
    async def _(bench):
        for address, word in writes:
            bench.drive(top, s_axil_awaddr=address, s_axil_wdata=word, s_axil_wstrb=15)
            bench.drive(top, s_axil_awvalid=1, s_axil_wvalid=1, s_axil_bready=1)
            await bench.until(top.s_axil_bvalid)
            bench.drive(top, s_axil_awvalid=0, s_axil_wvalid=0)
            await bench.tick()
        bench.send(axis(top, "s_axis", ports.payload_beat), [beat for frame in frames for beat in frame], pause=stall)
        beats = bench.receive(axis(top, "m_axis", ports.coded_beat), stall=stall)
        await bench.until(lambda: sum(beat.last for beat in beats) == len(frames), limit=20_000)
        found = frames_in(beats, ports.coded_per_beat)
        bits, last = found.pop(1)
        assert (bits, last.user.length_error) == ([0] * ports.coded_per_beat, 1)
        for tag, (each, payload, (bits, last)) in enumerate(zip(designs, payloads, found, strict=True)):
            assert (last.id, last.user.length_error, last.user.control_error) == (tag, 0, 0)
            assert bits == filled_up(encode(each, payload)[0].tolist(), ports.coded_per_beat), each.code


FIXED_CODES = [{}, {"crc": "none"}, {"length": 64, "payload": 16, "crc": "crc24c", "crc_init": 0xABCDEF}]
FIXED_CODES += [{"payload": 9, "crc_init": 0x2B, "coded": 25, "bit_reversed": True}]


@pytest.mark.parametrize("keys", FIXED_CODES, ids=str)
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


def test_loaded_encoder_equals_the_model():
    top = LoadedEncoder(LOADED_CORE, ENTRIES, LOADED_PORTS)
    play(top, LOADED_PORTS, LOADED_CODES, stall=0.3, writes=table_writes(*LOADED_CODES))
