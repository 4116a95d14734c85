"""The keys of a design that take effect, with their defaults and caps resolved."""

from typing import Any

from dlscl.design.description import Design
from dlscl.design.information_sets import DEFAULT_DESIGN_EBN0, DEFAULT_DESIGN_ERASURE
from dlscl.design.loading import load_design, portable_tables
from dlscl.design.sections import Code, Hardware
from dlscl.errors import DlsclError
from dlscl_rtl.architecture import architecture_of
from dlscl_rtl.sizing import core_parameters

Keys = dict[str, Any]
_OF_THE_ENCODER = ("bits_per_beat", "coded_per_beat")


def effective_tables(design: Design) -> dict[str, Keys]:
    """Tables that give the same results and the same hardware as the design, and hold no key that is idle."""
    given = portable_tables(design)
    tables = {
        "code": _code(given["code"]),
        "decoder": _decoder(design, given["decoder"]),
        "arithmetic": _arithmetic(design, given["arithmetic"]),
        "hardware": _hardware(design, given["hardware"]),
    }
    return {title: keys for title, keys in tables.items() if keys}


def _only(given: Keys, *names: str) -> Keys:
    return {name: given[name] for name in names if name in given}


def _retries_by(design: Design, strategy: str) -> bool:
    return design.decoder.retries > 0 and design.decoder.strategy == strategy


def _has_mac(design: Design) -> bool:
    """A core ranks flips by |L| with the same unit as by β."""
    return _retries_by(design, "flip") and design.hardware.architecture == "core"


def _code(given: Keys) -> Keys:
    construction, idle = Code.construction(given), Code.idle_keys(given)
    defaults = {
        "reliability": construction,
        "design_ebn0": DEFAULT_DESIGN_EBN0,
        "design_erasure": DEFAULT_DESIGN_ERASURE,
    }
    order = [*Code.__dataclass_fields__]
    return {name: value for name, value in _only(defaults | given, *order).items() if name not in idle}


def _decoder(design: Design, given: Keys) -> Keys:
    decoder, limits = design.decoder, design.node_limits
    keys = _only(given, "list_size", "retries")
    forks = {"rate1_forks": limits.rate1_forks, "spc_forks": limits.spc_forks} if limits.size > 1 else {}
    if decoder.retries or any(count >= decoder.list_size for count in forks.values()):  # only "prune" has so many
        keys["strategy"] = decoder.strategy
    if _retries_by(design, "flip"):
        keys["metric"] = design.flip_metric
        if design.flip_metric == "beta":
            keys |= {"beta": given["beta"], "beta_clip": design.beta.clip}
        elif design.flip_metric == "dscf":
            keys["dscf_alpha"] = decoder.dscf_alpha
    elif decoder.retries:
        keys |= _only(given, "depth", "costs")
        if decoder.costs is None or design.code.nr:  # a 5G core also meets codes that it has no costs for
            keys["dscf_alpha"] = decoder.dscf_alpha
    keys["nodes"] = decoder.nodes
    if decoder.nodes == "fast":
        keys |= {"node_size": limits.size, "repetition_size": limits.repetition_size}
        keys |= {name: count for name, count in forks.items() if count}
    keys["guard"] = decoder.guard
    if design.code.nr in ("dci", "sci1", "sci2"):
        keys["early_stop"] = design.stops_early
    return keys


def _arithmetic(design: Design, given: Keys) -> Keys:
    if design.arithmetic.kind == "float":
        return _only(given, "kind")
    keys = _only(given, "kind", "channel_bits")
    if design.code.nr:
        keys["input_bits"] = design.arithmetic.input_bits or design.arithmetic.channel_bits
    keys |= _only(given, "fraction_bits", "llr_bits", "metric_bits")
    if _retries_by(design, "flip") and (design.flip_metric == "beta" or design.code.nr):
        keys["beta_fraction_bits"] = design.arithmetic.beta_fraction_bits
    return keys


def _hardware(design: Design, given: Keys) -> Keys:
    try:
        architecture = architecture_of(design)
    except DlsclError:
        return {}
    keys = _only(given, "name", "architecture")
    if core := architecture.core:
        keys |= {"pes": core.pes, "frames": core.frames}
        if core.frames > 1:
            keys |= _only(given, "in_order", "frames_per_unit")
        if core_parameters(load_design(design, {"hardware.word_unit": True})).word_unit:
            keys["word_unit"] = core.word_unit
        if design.code.nr and core.inverts:
            keys["learned_tables"] = design.hardware.learned_tables
        if _has_mac(design):
            keys["mac_lanes"] = min(design.hardware.mac_lanes, core.pes)
        keys |= {"llrs_per_beat": architecture.ports.llrs_per_beat, "bits_per_beat": design.hardware.bits_per_beat}
    else:
        keys |= _only(given, "interval", *["in_order"] * bool(design.decoder.retries))
    # Whoever has set one of these means to build the encoder too.
    keys |= {name: given[name] for name in _OF_THE_ENCODER if given[name] != getattr(Hardware, name)}
    return keys | _only(given, "tag_bits", "clock_mhz")
