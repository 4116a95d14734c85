"""An encoder for any plain code that a host loads."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect

from dlscl_rtl.encoder.loaded.framer import LoadedFramer
from dlscl_rtl.encoder.loaded.selector import LapSelector
from dlscl_rtl.encoder.loaded.tables import LoadedTables
from dlscl_rtl.encoder.loaded.transformer import LoadedTransformer
from dlscl_rtl.encoder.packer import Packer
from dlscl_rtl.encoder.ports import BYTE, PORT_LINES, EncoderPorts
from dlscl_rtl.ports.axi import STATUS
from dlscl_rtl.ports.registers import AXIL_LINES, attach_registers, axil_members
from dlscl_rtl.spec.parameters import CoreParameters


class LoadedEncoder(wiring.Component):
    __doc__ = f"""An encoder for the polar codes that a host has loaded, chosen frame by frame, behind AXI4 ports.

    Its three stages work on three frames at once. Every codeword equals `dlscl.encode` for the code in the entry that
    the frame's control word names. Nothing here depends on the design's `[code]` table.

    Ports:{PORT_LINES}{AXIL_LINES}
    """

    def __init__(self, parameters: CoreParameters, entries: int, ports: EncoderPorts) -> None:
        """`parameters` are those of the matching decoder, whose code loader and lap walker it shares."""
        self.ports, self.parameters, self.entries = ports, parameters, entries
        super().__init__(ports.members() | axil_members())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        sizes = self.ports, self.parameters, self.entries
        tables = m.submodules.tables = LoadedTables(self.parameters, self.entries)
        framer = m.submodules.framer = LoadedFramer(*sizes)
        transformer = m.submodules.transformer = LoadedTransformer(*sizes)
        selector = m.submodules.selector = LapSelector(*sizes)
        packer = m.submodules.packer = Packer(self.ports, BYTE)
        self.ports.attach(m, self, framer.i, packer.o)
        connect(m, framer.tables, tables.lookup)
        connect(m, framer.o, transformer.i)
        connect(m, transformer.source, framer.messages)
        connect(m, transformer.masks, tables.masks)
        connect(m, transformer.o, selector.i)
        connect(m, transformer.codewords, selector.codewords)
        connect(m, selector.sending, tables.sending)
        connect(m, selector.finished, tables.finished)
        connect(m, selector.o, packer.i)

        registers = attach_registers(m, self)
        connect(m, registers.source, tables.host)
        status, events = STATUS(self.m_axis_tuser), registers.events
        sent = self.m_axis_tvalid & self.m_axis_tready & self.m_axis_tlast
        m.d.sync += [events.frames.eq(sent), events.errors.eq(sent & (status.length_error | status.control_error))]
        m.d.comb += [events.retries.eq(0), events.failures.eq(0)]
        return m
