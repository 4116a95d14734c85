"""Combinations of word widths to try in place of a design's own."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from numbers import Real
from typing import Any

from dlscl.design.description import Design
from dlscl.design.sections import Arithmetic
from dlscl.errors import DlsclError

WIDTHS = ("channel_bits", "fraction_bits", "llr_bits", "metric_bits")
MAX_LLR_BITS, MAX_FRACTION_BITS = 15, 12


def with_widths(table: Arithmetic, choice: dict[str, Any]) -> Arithmetic:
    """The input keeps its extra fraction bits, as far as the widest word allows."""
    input_bits = table.input_bits and min(table.input_bits - table.channel_bits + choice["channel_bits"], MAX_LLR_BITS)
    return replace(table, kind="fixed", input_bits=input_bits, **choice)


def choices_of(design: Design, widths: Mapping[str, Sequence[int]]) -> list[dict[str, Any]]:
    if unknown := widths.keys() - set(WIDTHS):
        raise DlsclError(f"{min(unknown)} is not a width; the widths are {', '.join(WIDTHS)}")
    for name, values in widths.items():
        if not isinstance(values, Iterable) or not all(isinstance(value, Real) for value in values):
            raise DlsclError(f"{name} must be a list of the widths to try, not {values!r}")
    own = {name: getattr(design.arithmetic, name) for name in WIDTHS}
    if widths:
        choices = [own | dict(zip(widths, values, strict=True)) for values in product(*widths.values())]
    else:
        narrower = [name for name in WIDTHS if own[name] > (0 if name == "fraction_bits" else 2)]
        choices = [own, *(own | {name: own[name] - 1} for name in narrower)]
    legal = [choice for choice in choices if choice["llr_bits"] >= choice["channel_bits"]]
    if not legal:
        raise DlsclError("no combination of these widths has llr_bits at least as large as channel_bits")
    return legal
