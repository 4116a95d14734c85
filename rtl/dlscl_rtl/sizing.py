"""From a design to the sizes of its hardware."""

from dlscl.codes.nr.scheme import RNTI_BITS
from dlscl.codes.nr.sizes import UCI_MAX_PAYLOAD
from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl_rtl.ports.axi import PortParameters
from dlscl_rtl.ports.blocks import OutputParameters
from dlscl_rtl.retry.strategy import Flips, Inversions, Strategy
from dlscl_rtl.spec.checking import BIT_LANES
from dlscl_rtl.spec.nr import CODE_SLOTS, CONTROL
from dlscl_rtl.spec.parameters import CoreParameters

MAX_LENGTH = 1024
LIST_SIZES = (1, 2, 4, 8)
NR_CHECK_BITS = 24
NR_MIN_LENGTH = 32
WORD_UNIT_PES = 8  # the fewest that leave a word unit a pipeline


def core_parameters(design: Design) -> CoreParameters:
    """The core's sizes, or an error if the design has no RTL. A 5G core's do not depend on `[code]`."""
    decoder, arithmetic, nr = design.decoder, design.arithmetic, design.code.nr is not None
    length = MAX_LENGTH if nr else design.polar.length
    pes = min(design.hardware.pes, length // 2)
    if arithmetic.kind != "fixed":
        raise DlsclError('floating point is for the model only: the RTL needs arithmetic.kind = "fixed"')
    if length > MAX_LENGTH:
        raise DlsclError(f"the RTL goes up to code.length = {MAX_LENGTH}, not {length}")
    if decoder.list_size not in LIST_SIZES:
        raise DlsclError(f"the RTL needs decoder.list_size = 1, 2, 4 or 8, not {decoder.list_size}")
    if decoder.retries and decoder.strategy == "flip" and design.flip_metric not in ("beta", "llr"):
        raise DlsclError(f'decoder.metric = "{design.flip_metric}" is for the model only: the RTL has "beta" and "llr"')
    if design.node_limits.size > pes:
        raise DlsclError(f"decoder.node_size ({design.node_limits.size}) must not exceed hardware.pes ({pes})")
    if nr and (not 8 <= pes <= NR_MIN_LENGTH or (decoder.node_size or 1) >= NR_MIN_LENGTH):
        raise DlsclError("a 5G core needs hardware.pes = 8, 16 or 32, and decoder.node_size of at most 16")
    flips = decoder.retries > 0 and decoder.strategy == "flip"
    suits_word_unit = design.hardware.frames > 1 and decoder.list_size > 1 and pes >= WORD_UNIT_PES and not flips
    if has_built_in_costs(design) and decoder.costs:
        raise DlsclError("a core with hardware.learned_tables = false cannot load decoder.costs: set it to true")
    return CoreParameters(
        length=length,
        shortest=NR_MIN_LENGTH if nr else length,
        pes=pes,
        list_size=decoder.list_size,
        limits=design.node_limits,
        channel_bits=arithmetic.channel_bits,
        input_shift=design.numbers.input_shift,
        llr_bits=arithmetic.llr_bits,
        metric_bits=arithmetic.metric_bits,
        check_bits=NR_CHECK_BITS if nr else design.polar.check_bits,
        frames=design.hardware.frames,
        frames_per_unit=design.hardware.frames_per_unit,
        retries=decoder.retries,
        flips=flips,
        inverts=decoder.retries > 0 and decoder.strategy == "prune",
        guard=decoder.guard,
        has_segments=nr,
        has_parity=nr,
        systematic=design.code.systematic,
        word_unit=design.hardware.word_unit and suits_word_unit,
    )


def has_built_in_costs(design: Design) -> bool:
    """Whether it is a 5G core that ranks the nested retries of every code by the untrained costs."""
    nests = design.decoder.retries > 0 and design.decoder.strategy == "prune"
    return design.code.nr is not None and nests and not design.hardware.learned_tables


def strategy_of(design: Design) -> Strategy | None:
    """How the design's core retries, or None if it does not."""
    parameters = core_parameters(design)
    if not parameters.retries:
        return None
    return Flips.of(design, parameters) if parameters.flips else Inversions.of(design, parameters)


def port_parameters(design: Design) -> PortParameters:
    hardware, nr = design.hardware, design.code.nr is not None
    return PortParameters(
        llrs_per_beat=hardware.llrs_per_beat if nr else min(hardware.llrs_per_beat, design.polar.length),
        lane_bits=8 if core_parameters(design).input_bits <= 8 else 16,
        bits_per_beat=hardware.bits_per_beat,
        tag_bits=hardware.tag_bits,
        control_bits=CONTROL.size if nr else 0,
        rnti_bits=RNTI_BITS if nr else 0,
        measures=core_parameters(design).measures,
    )


def output_parameters(design: Design) -> OutputParameters:
    core, ports, hardware = core_parameters(design), port_parameters(design), design.hardware
    reorders = hardware.frames > 1 and hardware.in_order
    if design.code.nr:
        sizes = {"lanes": BIT_LANES, "rows": core.length, "most_bits": UCI_MAX_PAYLOAD, "tables": CODE_SLOTS}
        return OutputParameters(core=core, ports=ports, has_padding=True, reorders=reorders, **sizes)
    # Enough payload bits a cycle that sending a result takes less time than decoding the next.
    lanes = (2 if design.rate <= 0.5 else 4) * (1 if hardware.frames == 1 else 2)
    bits = design.scheme.payload_bits
    return OutputParameters(
        core=core, ports=ports, lanes=lanes, rows=-(-bits // lanes), most_bits=bits, reorders=reorders
    )
