"""A design's encoder, as the benches, the bundle and synthesis see it."""

from dataclasses import dataclass, replace

from amaranth.lib import wiring

from dlscl.design.description import Design
from dlscl_rtl.architecture import Pipeline
from dlscl_rtl.encoder.fixed_code import FixedCodeEncoder
from dlscl_rtl.encoder.jobs import BYTE
from dlscl_rtl.encoder.nr_encoder import NrEncoder
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.encoder.timing import EncoderTiming
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.spec.nr import CONTROL
from dlscl_rtl.spec.parameters import CoreParameters
from dlscl_rtl.support import check_support

NR_STAGES = 5


def encoder_name(design: Design) -> str:
    """The top module's. It differs from the decoder's, so that both fit into one simulation and one folder."""
    name = design.hardware.name
    return name.replace("decoder", "encoder") if "decoder" in name else f"{name}_encoder"


@dataclass(frozen=True, kw_only=True)
class BytePorts(PortParameters):
    """To a bench, each byte of a payload is a lane as an LLR is, and a codeword is a result."""

    own: EncoderPorts

    def members(self) -> dict[str, wiring.Member]:
        return self.own.members()


class Encoder:
    """Has the members of a decoder's `Architecture`. Its `design` is the given one under the encoder's name."""

    pipeline: Pipeline | None = None
    core: CoreParameters | None = None
    in_flight, keeps_order = 1, True

    def __init__(self, design: Design) -> None:
        check_support(design, encoder=True)
        hardware = design.hardware
        self.design = replace(design, hardware=replace(hardware, name=encoder_name(design)))
        own = self._own_ports = EncoderPorts(
            payload_per_beat=hardware.bits_per_beat,
            coded_per_beat=hardware.coded_per_beat,
            tag_bits=hardware.tag_bits,
            control_bits=CONTROL.size if design.code.nr else 0,
        )
        self.ports: PortParameters = BytePorts(
            own=own,
            llrs_per_beat=own.payload_per_beat // BYTE,
            lane_bits=BYTE,
            bits_per_beat=own.coded_per_beat,
            tag_bits=own.tag_bits,
            control_bits=own.control_bits,
        )
        self.capacity = NR_STAGES + 1 if design.code.nr else 3
        self.timing = EncoderTiming.of(design, own)

    def component(self) -> wiring.Component:
        return NrEncoder(self._own_ports) if self.design.code.nr else FixedCodeEncoder(self.design, self._own_ports)
