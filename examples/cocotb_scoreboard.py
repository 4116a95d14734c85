"""The model as the scoreboard of your own cocotb bench. Run this file; it needs Icarus Verilog on PATH."""

import sys
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles
from cocotb_tools.check_results import get_results
from cocotb_tools.runner import get_runner
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

import dlscl
import dlscl_rtl

DESIGN = dlscl.load_design(
    {
        "code": {"length": 32, "payload": 12, "crc": "crc6"},
        "decoder": {"list_size": 2, "retries": 2},
        "hardware": {"pes": 2},
    }
)


@cocotb.test(timeout_time=1, timeout_unit="ms")
async def equals_the_model(dut: Any) -> None:
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, dut.rst)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, dut.rst)
    dut.rst.value = 1
    Clock(dut.clk, 10, "ns").start(start_high=False)
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0

    llrs = dlscl.transmit(DESIGN, np.random.default_rng(0).integers(2, size=(10, 12)), ebn0_db=2.0)
    expected = dlscl.decode(DESIGN, llrs)
    for lanes in dlscl.quantise(DESIGN, llrs):
        await source.send(lanes.astype(np.int8).tobytes())
    for payload, crc_ok, attempts in zip(expected.payload, expected.crc_ok, expected.attempts, strict=True):
        result = await sink.recv(compact=False)
        assert bytes(result.tdata) == np.packbits(payload, bitorder="little").tobytes()
        assert (result.tuser[-1] & 1, result.tuser[-1] >> 8) == (crc_ok, attempts)


if __name__ == "__main__":
    folder = Path("build", "cocotb_scoreboard")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "decoder.v").write_text(dlscl_rtl.decoder_verilog(DESIGN))
    runner = get_runner("icarus")
    runner.build(sources=[folder / "decoder.v"], hdl_toplevel="dlscl_decoder", build_dir=folder)
    tests, failures = get_results(runner.test(Path(__file__).stem, "dlscl_decoder"))
    sys.exit(failures or not tests)
