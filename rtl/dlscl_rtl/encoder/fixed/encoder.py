"""An encoder for one code."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect

from dlscl.codes.crc import Crc
from dlscl.design.description import Design
from dlscl_rtl.encoder.fixed.message_register import MessageRegister
from dlscl_rtl.encoder.fixed.transform_register import TransformRegister, transform_cycles
from dlscl_rtl.encoder.ports import PORT_LINES, EncoderPorts
from dlscl_rtl.encoder.timing import EncoderTiming


class FixedCodeEncoder(wiring.Component):
    __doc__ = f"""An encoder for one polar code, behind AXI4-Stream ports.

    It takes a payload in while it sends the codeword before. Every codeword equals `dlscl.encode`.

    Ports:{PORT_LINES}
    """

    def __init__(self, design: Design, ports: EncoderPorts) -> None:
        self.design, self.ports = design, ports
        super().__init__(ports.members())

    def elaborate(self, platform: object) -> Module:
        m = Module()
        code, scheme, table, ports = self.design.polar, self.design.scheme, self.design.code, self.ports
        assert table.crc is not None
        register = MessageRegister(ports, scheme.payload_bits, Crc.parse(table.crc), crc_init=table.crc_init)
        positions = code.information.tolist()
        transform = TransformRegister(ports, scheme.rate_matching, positions, systematic=code.systematic)
        m.submodules.message_register, m.submodules.transform_register = register, transform
        connect(m, register.o, transform.i)
        ports.attach(m, self, register.i, transform.o)
        return m


def fixed_timing(design: Design, ports: EncoderPorts) -> EncoderTiming:
    transforming = transform_cycles(design.polar.length, systematic=design.code.systematic)
    receiving = -(-design.scheme.payload_bits // ports.payload_per_beat) + MessageRegister.DELAY + 1
    sending = -(-design.scheme.coded_bits // ports.coded_per_beat) + transforming + 1
    latency = MessageRegister.DELAY + transforming + 2
    return EncoderTiming(latency, latency, max(receiving, sending))
