"""Encoder, channel and decoder in one simulation: a byte goes in at one end, and comes out at the other."""

import numpy as np
from amaranth import Module, Mux, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out
from amaranth.sim import Simulator, SimulatorContext

import dlscl
import dlscl_rtl

LANES = 8  # a beat of coded bits becomes a beat of LLRs
DESIGN = dlscl.load_design(
    {
        "code": {"length": 32, "payload": 8, "crc": "crc6"},
        "decoder": {"list_size": 2, "retries": 2, "nodes": "fast"},
        "hardware": {"pes": 4, "coded_per_beat": LANES, "llrs_per_beat": LANES},
    }
)
EBN0_DB = 5.0
# The LLRs of BPSK over Gaussian noise have this mean, and twice that variance. Lanes count in half units.
MEAN = 4 * DESIGN.rate * 10 ** (EBN0_DB / 10)
STEPS = 2**DESIGN.arithmetic.fraction_bits


class Link(wiring.Component):
    byte: In(8)
    send: In(1)
    taken: Out(1)
    noise: In(data.ArrayLayout(signed(8), LANES))
    received: Out(8)
    arrived: Out(1)
    good: Out(1)
    wrong_bits: Out(16)  # that the channel has turned over so far

    def elaborate(self, platform: object) -> Module:
        m = Module()
        encoder = m.submodules.encoder = dlscl_rtl.build_encoder(DESIGN)
        decoder = m.submodules.decoder = dlscl_rtl.build_decoder(DESIGN)
        llrs, mean = Signal.like(self.noise), round(MEAN * STEPS)
        for llr, bit, noise in zip(llrs, encoder.m_axis_tdata, self.noise, strict=True):
            m.d.comb += llr.eq(Mux(bit, -mean, mean) + noise)
        m.d.comb += [
            encoder.s_axis_tdata.eq(self.byte),
            encoder.s_axis_tvalid.eq(self.send),
            encoder.s_axis_tlast.eq(1),
            self.taken.eq(encoder.s_axis_tready),
            decoder.s_axis_tdata.eq(llrs),
            decoder.s_axis_tvalid.eq(encoder.m_axis_tvalid),
            decoder.s_axis_tlast.eq(encoder.m_axis_tlast),
            encoder.m_axis_tready.eq(decoder.s_axis_tready),
            decoder.m_axis_tready.eq(1),
            self.received.eq(decoder.m_axis_tdata),
            self.arrived.eq(decoder.m_axis_tvalid),
            self.good.eq(decoder.m_axis_tuser[0]),
        ]
        with m.If(decoder.s_axis_tvalid & decoder.s_axis_tready):
            turned = sum((llr < 0) ^ bit for llr, bit in zip(llrs, encoder.m_axis_tdata, strict=True))
            m.d.sync += self.wrong_bits.eq(self.wrong_bits + turned)
        return m


link, message = Link(), b"polar"


async def transmit(context: SimulatorContext) -> None:
    context.set(link.send, 1)
    for byte in message:
        context.set(link.byte, byte)
        await context.tick().until(link.taken)
    context.set(link.send, 0)


async def disturb(context: SimulatorContext) -> None:
    rng = np.random.default_rng(0)
    while True:
        context.set(link.noise, rng.normal(0, STEPS * np.sqrt(2 * MEAN), LANES).round().astype(int).tolist())
        await context.tick()


async def receive(context: SimulatorContext) -> None:
    results = [await context.tick().sample(link.received, link.good).until(link.arrived) for _ in message]
    text = "".join(chr(byte) if good else "?" for byte, good in results)
    print(f"received {text!r} through {context.get(link.wrong_bits)} wrong bits")


if __name__ == "__main__":
    simulator = Simulator(link)
    simulator.add_clock(1e-8)
    simulator.add_testbench(transmit)
    simulator.add_testbench(disturb, background=True)
    simulator.add_testbench(receive)
    simulator.run()
