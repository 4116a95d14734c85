"""An encoder for every polar code of TS 38.212."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect

from dlscl_rtl.encoder.nr.framer import Framer
from dlscl_rtl.encoder.nr.input_interleaver import InputInterleaver
from dlscl_rtl.encoder.nr.placer import Placer
from dlscl_rtl.encoder.nr.selector import Selector, selector_lanes
from dlscl_rtl.encoder.nr.transformer import Transformer
from dlscl_rtl.encoder.packer import Packer
from dlscl_rtl.encoder.ports import PORT_LINES, EncoderPorts
from dlscl_rtl.logic.storage import delayed


class NrEncoder(wiring.Component):
    __doc__ = f"""An encoder for the polar codes of 5G NR, chosen frame by frame, behind AXI4-Stream ports.

    Its five stages work on five blocks at once. Every codeword equals `dlscl.encode` for the code that the frame's
    control word names. Nothing here depends on the design's `[code]` table.

    Ports:{PORT_LINES}
    """

    def __init__(self, ports: EncoderPorts) -> None:
        self.ports = ports
        super().__init__(ports.members())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        ports = self.ports
        framer = m.submodules.framer = Framer(ports)
        interleaver = m.submodules.input_interleaver = InputInterleaver(ports)
        placer = m.submodules.placer = Placer(ports)
        transformer = m.submodules.transformer = Transformer(ports)
        selector = m.submodules.selector = Selector(ports)
        packer = m.submodules.packer = Packer(ports, selector_lanes(ports))
        ports.attach(m, self, framer.i, packer.o)
        connect(m, framer.o, interleaver.i)
        connect(m, interleaver.source, framer.messages)
        connect(m, interleaver.o, placer.i)
        connect(m, placer.source, interleaver.messages)
        connect(m, placer.groups, framer.groups)
        connect(m, placer.o, transformer.i)
        connect(m, transformer.source, placer.words)
        connect(m, transformer.o, selector.i)
        connect(m, transformer.buffer, selector.buffer)
        connect(m, selector.o, packer.i)
        m.d.comb += framer.placed.eq(delayed(m, interleaver.i.ready & placer.i.ready, "placed"))
        return m
