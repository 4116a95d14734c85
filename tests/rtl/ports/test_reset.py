"""No handshake of a decoder or an encoder can complete during a reset."""

import pytest
from amaranth import ClockDomain, Module
from amaranth.lib.wiring import Out
from amaranth.sim import Simulator

from dlscl_rtl import build_decoder, build_encoder
from tests.rtl.designs import design

BUILDS = {
    "core": (build_decoder, {}),
    "bit-reversed core": (build_decoder, {"bit_reversed": True}),
    "unrolled": (build_decoder, {"architecture": "unrolled", "list_size": 1}),
    "5G": pytest.param(build_decoder, {"nr": "uci"}, marks=pytest.mark.slow),
    "encoder": (build_encoder, {}),
    "5G encoder": (build_encoder, {"nr": "uci"}),
}


@pytest.mark.parametrize(("build", "keys"), BUILDS.values(), ids=BUILDS)
def test_valid_and_ready_are_low_from_the_first_cycle_of_a_reset(build, keys):
    m = Module()
    m.domains.sync = domain = ClockDomain()
    m.submodules.top = top = build(design(**keys))
    outputs = [name for name, member in top.signature.members.items() if member.flow is Out and "_axi" in name]
    handshakes = [name for name in outputs if name.endswith(("valid", "ready"))]

    async def bench(context):
        def high():
            return {name for name in handshakes if context.get(getattr(top, name))}

        async def reset():
            context.set(domain.rst, 1)
            for _ in range(3):
                assert high() == set()
                await context.tick()
            context.set(domain.rst, 0)

        await reset()
        # A frame of one beat is too short, and so brings a result soon. Nothing takes it, nor the bus's responses.
        for name in ("s_axis_tvalid", "s_axis_tlast", "s_axil_awvalid", "s_axil_wvalid", "s_axil_arvalid"):
            if hasattr(top, name):
                context.set(getattr(top, name), 1)
        seen = set()
        for _ in range(300):
            seen |= high()
            if context.get(top.m_axis_tvalid) and seen == set(handshakes):
                break
            await context.tick()
        assert seen == set(handshakes)
        await reset()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
