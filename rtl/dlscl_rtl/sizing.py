"""From a design to the parts of its decoder, and their sizes."""

from dataclasses import asdict

from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.retry.strategy import STRATEGIES, Strategy
from dlscl_rtl.sources.fixed import FixedCode
from dlscl_rtl.sources.loaded import LoadedCodes
from dlscl_rtl.sources.nr import NrCodes
from dlscl_rtl.sources.source import CodeSource
from dlscl_rtl.spec.framing import Framing
from dlscl_rtl.spec.parameters import CoreParameters

MAX_LENGTH = 4096
LIST_SIZES = (1, 2, 4, 8)
WORD_UNIT_PES = 8  # the fewest that leave a word unit a pipeline


def source_of(design: Design) -> CodeSource:
    """Where the design's decoder gets its codes from."""
    if design.hardware.codes:
        return LoadedCodes(design)
    return NrCodes(design) if design.code.nr else FixedCode(design)


def core_parameters(design: Design) -> CoreParameters:
    """The core's sizes, or an error if the design has no RTL."""
    decoder, arithmetic, hardware = design.decoder, design.arithmetic, design.hardware
    if arithmetic.kind != "fixed":
        raise DlsclError('floating point is for the model only: the RTL needs arithmetic.kind = "fixed"')
    if design.polar.length > MAX_LENGTH:
        raise DlsclError(f"the RTL goes up to code.length = {MAX_LENGTH}, not {design.polar.length}")
    if decoder.list_size not in LIST_SIZES:
        raise DlsclError(f"the RTL needs decoder.list_size = 1, 2, 4 or 8, not {decoder.list_size}")
    if decoder.retries and decoder.strategy == "flip" and design.flip_metric not in ("beta", "llr"):
        raise DlsclError(f'decoder.metric = "{design.flip_metric}" is for the model only: the RTL has "beta" and "llr"')
    source, strategy = source_of(design), STRATEGIES[decoder.strategy] if decoder.retries else None
    if source.limits.size > source.pes:
        raise DlsclError(f"decoder.node_size ({source.limits.size}) must not exceed hardware.pes ({source.pes})")
    forces_bits = bool(strategy and strategy.forces_bits)
    suits_word_unit = hardware.frames > 1 and decoder.list_size > 1 and source.pes >= WORD_UNIT_PES and not forces_bits
    word_unit = hardware.word_unit and suits_word_unit
    return CoreParameters(
        **asdict(source.capabilities),
        pes=source.pes,
        list_size=decoder.list_size,
        limits=source.limits,
        channel_bits=arithmetic.channel_bits,
        input_shift=design.numbers.input_shift,
        llr_bits=arithmetic.llr_bits,
        metric_bits=arithmetic.metric_bits,
        frames=hardware.frames,
        frames_per_unit=hardware.frames_per_unit,
        retries=decoder.retries,
        waves=decoder.waves if decoder.retries else (1,),
        forces_bits=forces_bits,
        shifts_pruning=bool(strategy and strategy.shifts_pruning),
        guard=decoder.guard,
        merges_f=hardware.merge_f and hardware.frames > 1 and source.pes > 1 and not word_unit,
        word_unit=word_unit,
    )


def strategy_of(design: Design) -> Strategy | None:
    """How the design's core retries, or None if it does not."""
    p = core_parameters(design)
    return STRATEGIES[design.decoder.strategy].of(design, p, source_of(design).table_sizing(p)) if p.retries else None


def port_parameters(design: Design) -> PortParameters:
    p, source = core_parameters(design), source_of(design)
    return PortParameters(
        llrs_per_beat=source.llrs_per_beat,
        lane_bits=8 if p.input_bits <= 8 else 16,
        bits_per_beat=design.hardware.bits_per_beat,
        tag_bits=design.hardware.tag_bits,
        control_bits=source.control_bits,
        rnti_bits=p.mask_bits,
        segment_bits=int(p.has_segments),
        has_registers=source.control_bits > 0,
        measures=p.measures,
    )


def framing_of(design: Design) -> Framing:
    return Framing(
        core=core_parameters(design),
        ports=port_parameters(design),
        reorders=design.hardware.frames > 1 and design.hardware.in_order,
        usual_payload=source_of(design).usual_payload,
    )
