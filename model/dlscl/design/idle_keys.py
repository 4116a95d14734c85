"""The keys that have no effect beside a design's other keys. Those of `[code]` are errors: see `Code.idle_keys`."""

from collections.abc import Iterator, Mapping
from typing import Any

WORD_UNIT_PES = 8  # the fewest that leave a word unit a pipeline

Values = Mapping[str, Any]  # by "table.key", with the defaults filled in
Found = Iterator[tuple[str, str]]  # keys with spaces between them, and why they are idle

_WIDTHS = "channel_bits input_bits fraction_bits llr_bits metric_bits beta_fraction_bits"


def idle_keys(values: Values) -> dict[str, str]:
    """Each key that changes neither a result nor the hardware, as "table.key", with the first reason found."""
    idle: dict[str, str] = {}
    tables = {"code": _code, "decoder": _decoder, "arithmetic": _arithmetic, "hardware": _hardware}
    for title, find in tables.items():
        for names, reason in find(values):
            idle = {f"{title}.{name}": reason for name in names.split()} | idle
    return idle


def _is_nr(values: Values) -> bool:
    return values["code.nr"] not in (None, "none")


def _retries_by(values: Values, strategy: str) -> bool:
    return bool(values["decoder.retries"] and values["decoder.strategy"] == strategy)


def _flip_metric(values: Values) -> Any:
    return values["decoder.metric"] or ("beta" if values["decoder.beta"] else "llr")


def _code(values: Values) -> Found:
    if values["code.coded"] == values["code.length"] and not values["code.pattern"]:
        yield "rate_matching", "code.coded equals code.length, so every bit is sent once"


def _decoder(values: Values) -> Found:
    yield from _retries(values)
    if values["decoder.nodes"] == "leaf":
        yield "node_size repetition_size rate1_forks spc_forks", 'it needs decoder.nodes = "fast"'
    elif values["decoder.node_size"] == 1:
        yield "rate1_forks spc_forks", "nodes of one bit are leaves"
    elif values["decoder.list_size"] == 1 and values["decoder.strategy"] == "flip":
        yield "rate1_forks spc_forks", 'a list of 1 forks inside a node only for decoder.strategy = "prune" or "search"'
    if values["code.nr"] not in ("dci", "sci1", "sci2"):
        yield "early_stop", "only a DCI or an SCI has CRC bits early enough"


def _retries(values: Values) -> Found:
    strategy, metric = values["decoder.strategy"], _flip_metric(values)
    if not values["decoder.retries"]:
        yield "metric beta beta_clip dscf_alpha depth costs waves", "decoder.retries is 0"
        # "flip" caps the forks of a fast node at list_size - 1, even with no retries.
        forks = min(max(values["decoder.rate1_forks"], values["decoder.spc_forks"]), values["decoder.node_size"] or 64)
        if values["decoder.nodes"] == "leaf" or forks < values["decoder.list_size"]:
            yield "strategy", "decoder.retries is 0"
    elif strategy == "flip":
        yield "depth costs", 'a retry of decoder.strategy = "flip" changes one bit; higher orders need "prune"'
        if values["decoder.metric"] is None and metric == "llr":
            yield "beta_clip", "until decoder.beta is set, only `train` reads it"
        elif metric != "beta":
            yield "beta beta_clip", 'decoder.metric is not "beta"'
        if metric != "dscf":
            yield "dscf_alpha", 'it needs decoder.metric = "dscf" or decoder.strategy = "prune"'
    else:
        yield "metric beta beta_clip", f'decoder.strategy = "{strategy}" ranks its retries by decoder.costs'
        if strategy == "search":
            yield "dscf_alpha", "a search ranks its retries by path metrics"
        elif values["decoder.costs"] and not _is_nr(values):  # a 5G core also meets codes that it has no costs for
            yield "dscf_alpha", "decoder.costs replaces the table that it gives"


def _arithmetic(values: Values) -> Found:
    if values["arithmetic.kind"] == "float":
        yield _WIDTHS, 'arithmetic.kind = "float" has no word widths'
    if not _retries_by(values, "flip"):
        yield "beta_fraction_bits", 'it needs retries with decoder.strategy = "flip"'
    elif _flip_metric(values) != "beta" and not _is_nr(values):  # a host can load a β into a 5G core
        yield "beta_fraction_bits", "the flips are not ranked by decoder.beta, so only `train` reads it"


def _hardware(values: Values) -> Found:
    if not values["hardware.codes"]:
        yield "max_length", "it needs hardware.codes; a decoder for one code is as long as that code"
    if values["hardware.architecture"] == "unrolled":
        reason = 'it sizes a core, but hardware.architecture is "unrolled"'
        yield "frames frames_per_unit word_unit merge_f learned_tables mac_lanes llrs_per_beat", reason
        if values["decoder.nodes"] == "leaf" or values["decoder.node_size"]:  # else it is the default node size
            yield "pes", reason
        if not values["decoder.retries"]:
            yield "in_order", "with no retries, an unrolled decoder always keeps the order"
        return
    if values["hardware.frames"] == 1:
        yield "in_order frames_per_unit word_unit merge_f", "hardware.frames is 1"
    if values["decoder.list_size"] == 1 or values["hardware.pes"] < WORD_UNIT_PES or _retries_by(values, "flip"):
        yield "word_unit", f"it needs a list of 2 or more, {WORD_UNIT_PES} or more PEs, and no retries by flips"
    elif values["hardware.word_unit"]:
        yield "merge_f", "hardware.word_unit already takes every step below a word off the PE tree"
    if values["hardware.pes"] == 1:
        yield "merge_f", "hardware.pes is 1, so no step lies below a word"
    if not _retries_by(values, "flip"):
        yield "mac_lanes", 'it needs retries with decoder.strategy = "flip"'
    if not (_is_nr(values) and _retries_by(values, "prune")):
        yield "learned_tables", 'it needs a 5G core that retries with decoder.strategy = "prune"'
