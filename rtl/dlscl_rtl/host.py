"""What a host sends to a decoder for several codes: control words, and register writes."""

from dlscl.arguments import checked
from dlscl.design.loading import DesignLike, as_design
from dlscl.errors import DlsclError
from dlscl_rtl.sizing import source_of, strategy_of
from dlscl_rtl.spec.nr import nr_control_word
from dlscl_rtl.support import check_support


@checked
def control_word(design: DesignLike, *, entry: int = 0) -> int:
    """The `s_axis_tuser` that selects the design's code and retry limit.

    With `hardware.codes`, the code is the one that the host has loaded into `entry`.
    """
    design = as_design(design)
    # A 5G word is also of use to the encoder and the C model, so it must not need a design that has a decoder.
    return nr_control_word(design) if design.code.nr and not entry else source_of(design).control_word(entry)


@checked
def table_writes(*designs: DesignLike, entry: int = 0) -> list[tuple[int, int]]:
    """The (address, word) writes that prepare one decoder for frames of these designs.

    A 5G decoder gets their learned tables, and designs with no table are skipped. It finds a table by channel, A and E,
    and an SCI has a DCI's channel, so designs that agree in those must have the same table. A decoder with
    `hardware.codes` gets their codes, in `entry` and the entries after it.
    """
    loaded = [as_design(design) for design in designs]
    for design in loaded:
        check_support(design)
    if len({type(source_of(design)) for design in loaded}) > 1:
        raise DlsclError("the designs are for different decoders: either all or none need code.nr, or hardware.codes")
    return source_of(loaded[0]).writes([(design, strategy_of(design)) for design in loaded], entry) if loaded else []
