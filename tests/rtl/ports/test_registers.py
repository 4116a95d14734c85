"""The AXI4-Lite port."""

import pytest

from dlscl_rtl.ports.registers import COUNTERS, IDENTITY, REGISTERS, STATUS_REGISTER, Registers
from tests.rtl.bench import simulate

OKAY, SLAVE_ERROR = 0, 0b10


async def response(bench, valid, ready, answer):
    await bench.until(valid)
    await bench.tick(2)
    assert bench.get(valid), "a response must wait for the host"
    value = bench.get(answer)
    await bench.pulse(ready)
    return value


async def read(bench, block, address):
    bench.set(block.s_axil_araddr, address)
    assert bench.get(block.s_axil_arready)
    await bench.pulse(block.s_axil_arvalid)
    bench.set(block.s_axil_araddr, 0x40)
    return await response(bench, block.s_axil_rvalid, block.s_axil_rready, block.s_axil_rdata)


async def begin_write(bench, block, address, word, strobes=0b1111):
    bench.drive(block, s_axil_awvalid=1, s_axil_awaddr=address)
    await bench.tick(2)  # the word may come later than its address
    bench.drive(block, s_axil_wvalid=1, s_axil_wdata=word, s_axil_wstrb=strobes)
    await bench.until(lambda: bench.get(block.s_axil_awready) and bench.get(block.s_axil_wready))
    await bench.tick()
    bench.drive(block, s_axil_awvalid=0, s_axil_wvalid=0)


async def write(bench, block, *arguments):
    await begin_write(bench, block, *arguments)
    return await response(bench, block.s_axil_bvalid, block.s_axil_bready, block.s_axil_bresp)


def test_registers_count_events_and_pass_whole_words_on():
    block = Registers()

    @simulate(block)
    async def _(bench):
        writes = bench.receive(block.source.writes)
        for count, name in enumerate(COUNTERS, 1):
            bench.set(block.events, {} if name == "setups" else {name: 1})
            bench.set(block.source.sets_up, name == "setups")
            await bench.tick(count)
        bench.drive(block.source, sets_up=0, status=0xCAFE_F00D)
        assert await write(bench, block, 0x80000, 7) == OKAY
        assert await write(bench, block, REGISTERS["clear"], 0, 0b0111) == SLAVE_ERROR
        assert writes == [{"address": 0x80000, "data": 7}]
        assert [await read(bench, block, REGISTERS[name]) for name in COUNTERS] == [1, 2, 3, 4, 5]
        await write(bench, block, REGISTERS["clear"], 0)
        assert [await read(bench, block, REGISTERS[name]) for name in ("identity", *COUNTERS)] == [IDENTITY] + [0] * 5
        assert await read(bench, block, STATUS_REGISTER) == 0xCAFE_F00D


@pytest.mark.parametrize(("refused", "answer"), [(0, OKAY), (1, SLAVE_ERROR)])
def test_registers_answer_a_write_only_when_a_slow_source_has_taken_it(refused, answer):
    block = Registers()

    @simulate(block)
    async def _(bench):
        await begin_write(bench, block, 0x100, 7)
        bench.set(block.source.refused, 1 - refused)  # it counts only in the cycle in which the write is taken
        bench.drive(block, s_axil_awvalid=1, s_axil_wvalid=1, s_axil_awaddr=0x104, s_axil_wdata=8)
        assert await read(bench, block, REGISTERS["identity"]) == IDENTITY
        for _ in range(5):
            assert bench.offered(block.source.writes) == {"address": 0x100, "data": 7}
            assert not bench.get(block.s_axil_bvalid) and not bench.get(block.s_axil_awready)
            await bench.tick()
        bench.set(block.source.refused, refused)
        await bench.pulse(block.source.writes.ready)
        bench.set(block.source.refused, 1 - refused)
        assert await response(bench, block.s_axil_bvalid, block.s_axil_bready, block.s_axil_bresp) == answer
        await bench.until(block.source.writes.valid)
        assert bench.offered(block.source.writes) == {"address": 0x104, "data": 8}
