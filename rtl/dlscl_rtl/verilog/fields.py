"""What Amaranth knows about the inside of a signal: the fields of its layout, and the names of its values."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Format, Signal, _ast

_MOST_STATE_BITS = 10


@dataclass(frozen=True)
class Field:
    path: tuple[str | int, ...]  # empty for the whole signal
    labels: dict[int, str]  # the names of an enum's values or an FSM's states


def fields_of(signal: Signal) -> dict[tuple[int, int], Field]:
    """The signal and its fields, by first bit and width. Of two that cover the same bits, the outer gives the name."""
    found: dict[tuple[int, int], Field] = {(0, len(signal)): Field((), _state_labels(signal))}
    for place, field in _walk(signal._format, ()):
        outer = found.get(place, field)
        found[place] = Field(outer.path, outer.labels or field.labels)
    return found


def _walk(form: Any, path: tuple[str | int, ...]) -> Iterator[tuple[tuple[int, int], Field]]:
    values = [chunk[0] for chunk in form._chunks if not isinstance(chunk, str)] if isinstance(form, Format) else None
    if values is not None and len(values) != 1:
        return
    value = values[0] if values else form._value
    labels = {}
    if isinstance(form, Format.Enum):
        kind = (form._name or "value").rpartition(".")[2]
        labels = {number % (1 << len(value)): f"{kind}_{label}" for number, label in form._variants.items()}
    if (start := _first_bit(value)) is not None:
        yield (start, len(value)), Field(path, labels)
    if isinstance(form, Format.Struct | Format.Array):
        for key, inner in form._fields.items() if isinstance(form, Format.Struct) else enumerate(form._fields):
            yield from _walk(inner, (*path, key))


def _first_bit(value: Any) -> int | None:
    start = 0
    while not isinstance(value, Signal):
        if isinstance(value, _ast.Slice):
            start, value = start + value.start, value.value
        elif isinstance(value, _ast.Operator) and value.operator in ("s", "u"):
            value = value.operands[0]
        else:
            return None
    return start


def _state_labels(signal: Signal) -> dict[int, str]:
    """An FSM gives its state register a function that turns 2 into "BUSY/2"."""
    labels = {}
    if callable(signal.decoder) and not isinstance(signal.decoder, type) and len(signal) <= _MOST_STATE_BITS:
        for number in range(1 << len(signal)):
            with suppress(LookupError, ValueError):
                labels[number] = f"{signal.name.removesuffix('_state')}_{signal.decoder(number).partition('/')[0]}"
    return labels
