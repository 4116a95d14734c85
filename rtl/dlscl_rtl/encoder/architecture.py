"""A design's encoder, as the benches, the bundle and synthesis see it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from amaranth.lib import wiring

from dlscl.design.description import Design
from dlscl_rtl.architecture import Pipeline
from dlscl_rtl.encoder.fixed.encoder import FixedCodeEncoder, fixed_timing
from dlscl_rtl.encoder.loaded.encoder import LoadedEncoder
from dlscl_rtl.encoder.loaded.timing import loaded_timing
from dlscl_rtl.encoder.nr.encoder import NrEncoder
from dlscl_rtl.encoder.nr.timing import nr_timing
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.encoder.timing import EncoderTiming
from dlscl_rtl.front_end import pattern
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.sizing import core_parameters
from dlscl_rtl.spec import nr
from dlscl_rtl.spec.parameters import CoreParameters
from dlscl_rtl.support import check_support


class EncoderKind(NamedTuple):
    """All that tells one kind of encoder from another."""

    component: Callable[[EncoderPorts], wiring.Component]
    timing: Callable[[Design, EncoderPorts], EncoderTiming]
    capacity: int  # the most frames that it holds
    control_bits: int = 0
    has_registers: bool = False


def kind_of(design: Design) -> EncoderKind:
    """The encoder that matches the design's code source. Like that, it takes its code from one of three places."""
    if entries := design.hardware.codes:
        component = partial(LoadedEncoder, core_parameters(design), entries)
        return EncoderKind(component, loaded_timing, capacity=4, control_bits=pattern.CONTROL.size, has_registers=True)
    if design.code.nr:
        return EncoderKind(NrEncoder, nr_timing, capacity=6, control_bits=nr.CONTROL.size)
    return EncoderKind(partial(FixedCodeEncoder, design), fixed_timing, capacity=3)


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
        hardware, kind = design.hardware, kind_of(design)
        self.design = replace(design, hardware=replace(hardware, name=encoder_name(design)))
        own = self._own_ports = EncoderPorts(
            payload_per_beat=hardware.bits_per_beat,
            coded_per_beat=hardware.coded_per_beat,
            tag_bits=hardware.tag_bits,
            control_bits=kind.control_bits,
        )
        self.ports: PortParameters = BytePorts(
            own=own,
            llrs_per_beat=own.payload_per_beat // BYTE,
            lane_bits=BYTE,
            bits_per_beat=own.coded_per_beat,
            tag_bits=own.tag_bits,
            control_bits=own.control_bits,
            has_registers=kind.has_registers,
        )
        self._kind, self.capacity, self.timing = kind, kind.capacity, kind.timing(design, own)

    def component(self) -> wiring.Component:
        return self._kind.component(self._own_ports)
