"""The values of Eb/N0, or of a channel's probability, that a user asks for."""

import math
import warnings
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np

from dlscl.channel import EBN0, Axis
from dlscl.errors import DlsclError, DlsclWarning

MAX_POINTS = 1000


def parse_ebn0(text: str, axis: Axis = EBN0) -> list[float]:
    """Values and ranges START:STEP:STOP, separated by commas. A range includes STOP."""
    values = []
    for part in text.split(","):
        try:
            numbers = [float(word) for word in part.split(":")]
        except ValueError:
            numbers = []
        if len(numbers) not in (1, 3) or not all(map(math.isfinite, numbers)):
            some, span = ("4,4.5", "4:0.5:6") if axis == EBN0 else ("0.1,0.2", "0.1:0.05:0.3")
            raise DlsclError(
                f"{axis.name} must be a value, a list such as {some} or a range START:STEP:STOP such as {span}, "
                f"not {text!r}"
            )
        values += _range(part.strip(), *numbers) if len(numbers) == 3 else numbers
    return checked_ebn0(values, axis)


def ebn0_values(given: Any, axis: Axis = EBN0) -> list[float]:
    """What `simulate` takes: a number, numbers, or text as the command takes it."""
    if isinstance(given, str):
        return parse_ebn0(given, axis)
    given = given.tolist() if isinstance(given, np.ndarray) else given
    try:
        values = [float(value) for value in ([given] if isinstance(given, Real) else given)]
    except (TypeError, ValueError):
        raise DlsclError(f"{axis.label} must be a number or a list of numbers, not {given!r}") from None
    return checked_ebn0(values, axis)


def checked_ebn0(values: Iterable[float], axis: Axis = EBN0) -> list[float]:
    """Each value once, to six decimals, which is how points are told apart."""
    rounded = list(dict.fromkeys(round(float(value), 6) + 0.0 for value in values))
    if not 0 < len(rounded) <= MAX_POINTS:
        raise DlsclError(f"a simulation takes 1 to {MAX_POINTS} values of {axis.name}, not {len(rounded)}")
    for value in rounded:
        axis.check(value)
    return rounded


def _range(text: str, start: float, step: float, stop: float) -> list[float]:
    """Python's order is START:STOP:STEP. A range that has more points when read that way was probably meant so."""
    count = _count(start, step, stop)
    is_swapped = _count(start, stop, step) > max(count, 1)
    order = f"the range {text} is read as START:STEP:STOP"
    hint = f"; for {start:g} to {step:g} in steps of {stop:g}, write {start:g}:{stop:g}:{step:g}" * is_swapped
    if not count:
        raise DlsclError(f"{order}, and its step must lead to STOP in under {MAX_POINTS} points{hint}")
    if is_swapped and count == 1 and start != stop:
        raise DlsclError(f"{order}, so its first step overshoots{hint}")
    if is_swapped:
        warnings.warn(f"{order}, in steps of {step:g}{hint}", DlsclWarning, stacklevel=3)
    return [start + index * step for index in range(count)]


def _count(start: float, step: float, stop: float) -> int:
    """The points of a range; 0 if it is not a range."""
    if not step or not 0 <= (stop - start) / step < MAX_POINTS:
        return 0
    return math.floor((stop - start) / step + 1e-9) + 1
