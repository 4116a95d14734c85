"""An encoder for one code."""

from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import connect

from dlscl.codes.crc import Crc
from dlscl.codes.polar import bit_reversal
from dlscl.design.description import Design
from dlscl_rtl.encoder.message_register import MessageRegister
from dlscl_rtl.encoder.ports import PORT_LINES, EncoderPorts
from dlscl_rtl.encoder.transform_register import TransformRegister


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
        code, ports = self.design.polar, self.ports
        assert self.design.code.crc is not None
        register = MessageRegister(ports, self.design.scheme.payload_bits, Crc.parse(self.design.code.crc))
        # Reversing the bits of each index before the transform is the same as reversing them after it.
        positions = bit_reversal(code.length)[code.information] if self.design.code.bit_reversed else code.information
        transform = TransformRegister(ports, code.length, positions.tolist(), systematic=code.systematic)
        m.submodules.message_register, m.submodules.transform_register = register, transform
        connect(m, register.o, transform.i)
        ports.attach(m, self, register.i, transform.o)
        return m
