"""Typed, range-checked keys of a design table."""

import math
import reprlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar

from dlscl.errors import DlsclError
from dlscl.files.held import Held


@dataclass(frozen=True)
class Rule:
    """What a key accepts."""

    types: tuple[type, ...]
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    power_of_two: bool = False
    is_path: bool = False  # any value that is not one of the choices names a file, or is an array in its place
    takes_function: bool = False
    parser: Callable[[Any], Any] | None = None  # for a key with a syntax of its own, in place of all the above

    def clean(self, name: str, value: Any) -> Any:
        """`value` in its normal form, or an error that says what was expected."""
        if self.parser:
            return self.parser(value.tolist() if hasattr(value, "tolist") else value)
        if (self.is_path and isinstance(value, Held)) or (self.takes_function and callable(value)):
            return value
        if self.is_path and Held.can_hold(value):
            return Held.of(value, name)
        if isinstance(value, str) and value.strip().lower() in self.choices:
            return value.strip().lower()
        if hasattr(value, "item") and getattr(value, "shape", None) == ():
            value = value.item()
        if self.is_path and hasattr(value, "__fspath__"):
            value = str(value)
        if type(value) is int and float in self.types and abs(value) < 2**53:
            value = float(value)
        if type(value) is float and self.types == (int,) and value.is_integer():
            value = int(value)
        if not self._accepts(value):
            raise DlsclError(
                f"{name} must be {self}, not {reprlib.repr(value) if Held.can_hold(value) else repr(value)}"
            )
        return value

    def _accepts(self, value: Any) -> bool:
        if type(value) not in self.types or (self.choices and not self.is_path):
            return False
        if self.is_path and (not value or "\0" in value):
            return False
        if isinstance(value, float) and math.isnan(value):
            return False
        if self.limits and not self.limits[0] <= value <= self.limits[1]:
            return False
        return not (self.power_of_two and value & (value - 1))

    def __str__(self) -> str:
        if self.choices or self.is_path:
            others = ["the path of a file or an array"] * self.is_path + ["in Python a function"] * self.takes_function
            return " or ".join([*map(repr, self.choices), *others])
        if self.types == (bool,):
            return "true or false"
        if not self.limits:
            return "a name or a number" if int in self.types else "text"
        kind = "a power of two" if self.power_of_two else "a number" if float in self.types else "a whole number"
        return f"{kind} from {self.limits[0]:.10g} to {self.limits[1]:.10g}"


def key(default: Any, *types: type, **rule: Any) -> Any:
    """A dataclass field with a `Rule`."""
    return field(default=default, metadata={"rule": Rule(types, **rule)})


@dataclass(frozen=True)
class Table:
    """A table of a design. A key whose default is None may be left unset."""

    title: ClassVar[str]

    def __post_init__(self) -> None:
        for item in fields(self):
            value = getattr(self, item.name)
            if value is not None or item.default is not None:
                object.__setattr__(self, item.name, item.metadata["rule"].clean(f"{self.title}.{item.name}", value))
