"""The keys of a design that take effect, with their defaults and caps resolved."""

from typing import Any

from dlscl.design.description import Design
from dlscl.design.information_sets import DEFAULT_DESIGN_EBN0, DEFAULT_DESIGN_ERASURE
from dlscl.design.loading import idle_keys_of, portable_tables, varied
from dlscl.design.sections import Arithmetic, Code, Decoder, Hardware
from dlscl.errors import DlsclError
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.sizing import core_parameters

Keys = dict[str, Any]
_OF_THE_ENCODER = ("bits_per_beat", "coded_per_beat")


def effective_tables(design: Design) -> dict[str, Keys]:
    """Tables that give the same results and the same hardware as the design, and hold no key that is idle."""
    given = portable_tables(design)
    resolved = {
        "code": _code(design, given["code"]),
        "decoder": _decoder(design, given["decoder"]),
        "arithmetic": _arithmetic(design, given["arithmetic"]),
        "hardware": _hardware(design, given["hardware"]),
    }
    idle = idle_keys_of(design)
    tables = {title: {k: v for k, v in keys.items() if f"{title}.{k}" not in idle} for title, keys in resolved.items()}
    return {title: keys for title, keys in tables.items() if keys}


def _only(given: Keys, *names: str) -> Keys:
    return {name: given[name] for name in names if name in given}


def _retries_by(design: Design, strategy: str) -> bool:
    return design.decoder.retries > 0 and design.decoder.strategy == strategy


def _has_mac(design: Design) -> bool:
    """A core ranks flips by |L| with the same unit as by β."""
    return _retries_by(design, "flip") and design.hardware.architecture == "core"


def _code(design: Design, given: Keys) -> Keys:
    construction, idle = Code.construction(given), Code.idle_keys(given)
    defaults = {
        "reliability": construction,
        "design_ebn0": DEFAULT_DESIGN_EBN0,
        "design_erasure": DEFAULT_DESIGN_ERASURE,
    }
    matching = design.scheme.rate_matching
    defaults["rate_matching"] = "shorten" if len(matching.unsent) else "repeat"
    order = [*Code.__dataclass_fields__]
    return {name: value for name, value in _only(defaults | given, *order).items() if name not in idle}


def _decoder(design: Design, given: Keys) -> Keys:
    limits = design.node_limits
    keys = given | {"metric": design.flip_metric, "early_stop": design.stops_early}
    keys |= {"node_size": limits.size, "repetition_size": limits.repetition_size}
    keys |= {"rate1_forks": limits.rate1_forks, "spc_forks": limits.spc_forks}
    if not design.decoder.retries and max(limits.rate1_forks, limits.spc_forks) < design.decoder.list_size:
        del keys["strategy"]  # all that it did was to cap the forks
    if _retries_by(design, "flip") and design.flip_metric == "beta":
        keys["beta_clip"] = design.beta.clip
    return _only(keys, *Decoder.__dataclass_fields__)


def _arithmetic(design: Design, given: Keys) -> Keys:
    sums_inputs = {"input_bits": design.arithmetic.channel_bits} if design.code.coded or design.code.pattern else {}
    return _only(sums_inputs | given, *Arithmetic.__dataclass_fields__)


def _hardware(design: Design, given: Keys) -> Keys:
    try:
        architecture = architecture_of(design)
    except DlsclError:
        return {}
    keys = _only(given, "name", "architecture")
    if core := architecture.core:
        keys |= {"pes": core.pes, "frames": core.frames}
        if design.hardware.codes:
            keys |= _only(given, "codes", "max_length")
        if core.frames > 1:
            keys |= _only(given, "in_order", "frames_per_unit")
        if core_parameters(varied(design, {"hardware.word_unit": True})).word_unit:
            keys["word_unit"] = core.word_unit
        if core_parameters(varied(design, {"hardware.merge_f": True})).merges_f:
            keys["merge_f"] = core.merges_f
        if design.code.nr and core.shifts_pruning:
            keys["learned_tables"] = design.hardware.learned_tables
        if _has_mac(design):
            keys["mac_lanes"] = min(design.hardware.mac_lanes, core.pes)
        keys |= {"llrs_per_beat": architecture.ports.llrs_per_beat, "bits_per_beat": design.hardware.bits_per_beat}
    else:
        keys |= _only(given, "interval", *["in_order"] * bool(design.decoder.retries))
    # Whoever has set one of these means to build the encoder too.
    keys |= {name: given[name] for name in _OF_THE_ENCODER if given[name] != getattr(Hardware, name)}
    return keys | _only(given, "tag_bits", "clock_mhz")
