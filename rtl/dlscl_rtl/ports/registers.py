"""The AXI4-Lite port: its register map, and the counters."""

from amaranth import Cat, Const, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.logic.gates import named, one_hot_select
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.axi import outside_reset

ADDRESS_BITS = 20
IDENTITY = 0x444C_0001  # "DL", then the version of this map
COUNTERS = ("frames", "retries", "failures", "errors", "setups")
REGISTERS = {"identity": 0x00, **{name: 0x04 + 4 * number for number, name in enumerate(COUNTERS)}, "clear": 0x20}
STATUS_REGISTER = 0x24  # its meaning is the code source's
WRITE = data.StructLayout({"address": ADDRESS_BITS, "data": 32})
_SLAVE_ERROR = 0b10

# The lines of a docstring for `axil_members`.
AXIL_LINES = """
        s_axil_awvalid, s_axil_awready, s_axil_awaddr: AXI4-Lite: a write's byte address.
        s_axil_wvalid, s_axil_wready, s_axil_wdata, s_axil_wstrb: AXI4-Lite: its word.
        s_axil_bvalid, s_axil_bready, s_axil_bresp: AXI4-Lite: its response.
        s_axil_arvalid, s_axil_arready, s_axil_araddr: AXI4-Lite: a read's byte address.
        s_axil_rvalid, s_axil_rready, s_axil_rdata, s_axil_rresp: AXI4-Lite: its word and response."""


def axil_members() -> dict[str, wiring.Member]:
    to_slave = {"awaddr": ADDRESS_BITS, "wdata": 32, "wstrb": 4, "araddr": ADDRESS_BITS}
    to_slave |= dict.fromkeys(("awvalid", "wvalid", "bready", "arvalid", "rready"), 1)
    from_slave = {"bresp": 2, "rdata": 32, "rresp": 2}
    from_slave |= dict.fromkeys(("awready", "wready", "bvalid", "arready", "rvalid"), 1)
    return {
        **{f"s_axil_{name}": In(width) for name, width in to_slave.items()},
        **{f"s_axil_{name}": Out(width) for name, width in from_slave.items()},
    }


def host_access() -> wiring.Signature:
    """What the register block passes on to a code source, and what it learns from it."""
    return wiring.Signature(
        {
            "writes": Out(stream.Signature(WRITE)),  # each write of a whole word; the host waits until it is taken
            "refused": In(1),  # the write that is being taken gets SLVERR
            "sets_up": In(1),  # a pulse for each code that is stored
            "status": In(32),
        }
    )


class Registers(wiring.Component):
    __doc__ = f"""The AXI4-Lite slave: it counts events, and passes writes on to the code source.

    A write of part of a word is refused with SLVERR.

    Ports:{AXIL_LINES}
        events: A pulse for each counter of frames and retries.
        source: To the code source.
    """

    def __init__(self) -> None:
        events = data.StructLayout(dict.fromkeys(COUNTERS[:-1], 1))
        super().__init__({**axil_members(), "events": In(events), "source": Out(host_access())})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        # Ready is a register, so that no output of the bus depends on an input of the same cycle.
        accepting = Signal()
        writes, write = self.source.writes, self.source.writes.payload
        is_idle = ~accepting & ~writes.valid & ~self.s_axil_bvalid
        m.d.sync += accepting.eq(self.s_axil_awvalid & self.s_axil_wvalid & is_idle)
        m.d.comb += [self.s_axil_awready.eq(accepting), self.s_axil_wready.eq(accepting)]
        is_partial = named(m, accepting & ~self.s_axil_wstrb.all(), "is_partial")
        is_taken = named(m, writes.valid & writes.ready, "is_taken")
        m.d.sync += writes.valid.eq(accepting & ~is_partial | writes.valid & ~writes.ready)
        m.d.sync += self.s_axil_bvalid.eq(is_partial | is_taken | self.s_axil_bvalid & ~self.s_axil_bready)
        with m.If(accepting):
            m.d.sync += [write.address.eq(self.s_axil_awaddr), write.data.eq(self.s_axil_wdata)]
        with m.If(is_partial | is_taken):
            m.d.sync += self.s_axil_bresp.eq(Mux(is_partial | self.source.refused, _SLAVE_ERROR, 0))

        values = {REGISTERS["identity"]: Const(IDENTITY), STATUS_REGISTER: self.source.status}
        clearing = writes.valid & (write.address == REGISTERS["clear"])
        for name, event in zip(
            COUNTERS, Cat(self.events, delayed(m, self.source.sets_up, "set_up", reset=True)), strict=True
        ):
            count = values[REGISTERS[name]] = Signal(32, name=name)
            m.d.sync += count.eq(Mux(clearing, 0, count + event))
        m.d.comb += [self.s_axil_arready.eq(~self.s_axil_rvalid), self.s_axil_rresp.eq(0)]
        m.d.sync += self.s_axil_rvalid.eq(Mux(self.s_axil_rvalid, ~self.s_axil_rready, self.s_axil_arvalid))
        with m.If(self.s_axil_arready):
            word = self.s_axil_araddr[2:]
            m.d.sync += self.s_axil_rdata.eq(one_hot_select((word == at >> 2, value) for at, value in values.items()))
        return m


def attach_registers(m: Module, top: wiring.Component) -> Registers:
    """Puts a register block behind the `axil_members` of a top level."""
    registers = m.submodules.registers = Registers()
    for name, member in axil_members().items():
        outer, inner = getattr(top, name), getattr(registers, name)
        output = outside_reset(inner) if name.endswith(("valid", "ready")) else inner
        m.d.comb += inner.eq(outer) if member.flow is In else outer.eq(output)
    return registers
