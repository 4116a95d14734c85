"""The AXI4-Lite port: its register map, and the counters."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.logic.queue import pulses

ADDRESS_BITS = 20
IDENTITY = 0x444C_0001  # "DL", then the version of this map
COUNTERS = ("frames", "retries", "failures", "errors", "setups")
REGISTERS = {"identity": 0x00, **{name: 0x04 + 4 * number for number, name in enumerate(COUNTERS)}, "clear": 0x20}
DIRECTORY, DIRECTORY_ENTRIES = 0x100, 8
ROWS = 0x80000
DIRECTORY_CODE = data.StructLayout({"payload": 16, "coded": 16})
DIRECTORY_TABLE = data.StructLayout({"first_row": 12, "clip": 16, "channel": 2, "reserved": 1, "enable": 1})
ROW_HEADER = data.StructLayout({"position": 10, "closes": 1, "final": 1})
ROW_ENTRY = data.StructLayout({"index": 10, "factor": 22})
COST_ROWS = 4096
WRITE = data.StructLayout({"address": ADDRESS_BITS, "data": 32})
_SLAVE_ERROR = 0b10

# The lines of a docstring for `axil_members`.
AXIL_LINES = """
        s_axil_awvalid, s_axil_awready, s_axil_awaddr: AXI4-Lite: a write's byte address.
        s_axil_wvalid, s_axil_wready, s_axil_wdata, s_axil_wstrb: AXI4-Lite: its word.
        s_axil_bvalid, s_axil_bready, s_axil_bresp: AXI4-Lite: its response.
        s_axil_arvalid, s_axil_arready, s_axil_araddr: AXI4-Lite: a read's byte address.
        s_axil_rvalid, s_axil_rready, s_axil_rdata, s_axil_rresp: AXI4-Lite: its word and response."""


def axil_members() -> dict[str, Any]:
    to_slave = {"awaddr": ADDRESS_BITS, "wdata": 32, "wstrb": 4, "araddr": ADDRESS_BITS}
    to_slave |= dict.fromkeys(("awvalid", "wvalid", "bready", "arvalid", "rready"), 1)
    from_slave = {"bresp": 2, "rdata": 32, "rresp": 2}
    from_slave |= dict.fromkeys(("awready", "wready", "bvalid", "arready", "rvalid"), 1)
    return {
        **{f"s_axil_{name}": In(width) for name, width in to_slave.items()},
        **{f"s_axil_{name}": Out(width) for name, width in from_slave.items()},
    }


class Registers(wiring.Component):
    __doc__ = f"""The AXI4-Lite slave: it counts events, and passes writes on to the learned tables.

    A write of part of a word is refused with SLVERR.

    Ports:{AXIL_LINES}
        events: A pulse for each counter.
        writes: Each write of a whole word, a cycle after it is accepted.
    """

    def __init__(self) -> None:
        events = data.StructLayout(dict.fromkeys(COUNTERS, 1))
        writes = pulses(WRITE)
        super().__init__({**axil_members(), "events": In(events), "writes": Out(writes)})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Ready is a register, so that no output of the bus depends on an input of the same cycle.
        accepting = Signal()
        whole = self.s_axil_wstrb.all()
        m.d.sync += accepting.eq(self.s_axil_awvalid & self.s_axil_wvalid & ~accepting & ~self.s_axil_bvalid)
        m.d.comb += [self.s_axil_awready.eq(accepting), self.s_axil_wready.eq(accepting)]
        m.d.sync += self.s_axil_bvalid.eq(accepting | (self.s_axil_bvalid & ~self.s_axil_bready))
        write = self.writes.payload
        m.d.sync += [self.writes.valid.eq(accepting & whole), write.data.eq(self.s_axil_wdata)]
        m.d.sync += write.address.eq(self.s_axil_awaddr)
        with m.If(accepting):
            m.d.sync += self.s_axil_bresp.eq(Mux(whole, 0, _SLAVE_ERROR))

        values: dict[str, Any] = {"identity": IDENTITY}
        clearing = self.writes.valid & (write.address == REGISTERS["clear"])
        for name in COUNTERS:
            values[name] = Signal(32, name=name)
            m.d.sync += values[name].eq(Mux(clearing, 0, values[name] + self.events[name]))
        m.d.comb += [self.s_axil_arready.eq(~self.s_axil_rvalid), self.s_axil_rresp.eq(0)]
        m.d.sync += self.s_axil_rvalid.eq(Mux(self.s_axil_rvalid, ~self.s_axil_rready, self.s_axil_arvalid))
        with m.If(self.s_axil_arready):
            word = self.s_axil_araddr[2:]
            m.d.sync += self.s_axil_rdata.eq(one_hot_select((word == REGISTERS[k] >> 2, v) for k, v in values.items()))
        return m
