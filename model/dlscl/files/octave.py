"""Octave's text format, which its `save` writes by default, even to a file named .mat.

Each variable starts with comment lines that give its name, type and size. Its values follow.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import IO

import numpy as np

from dlscl.errors import ComplexValuesError, DlsclError
from dlscl.files.opening import FilePath, numbered_lines

_KEYWORD = re.compile(r"[#%] (\w+): *(.*)")
_NUMERIC = re.compile(r"(float |double_|u?int\d+ |bool )?(complex )?(diagonal )?(matrix|scalar|range)|bool")
_MAX_IMPLIED_VALUES = 2**26  # of a range or a diagonal matrix, which a short file can make of any size


@dataclass
class Variable:
    name: str
    line: int
    keywords: dict[str, str] = field(default_factory=dict)
    first_row: str = ""  # the sizes if there is an `ndims`; of a range, its start, end and step

    @property
    def type(self) -> str:
        return self.keywords.get("type", "").removeprefix("global ")

    @property
    def by_column(self) -> bool:
        """Integer, logical and many-dimensional arrays have a value a line, column after column."""
        return "ndims" in self.keywords

    @property
    def shape(self) -> tuple[int, ...]:
        if self.by_column:
            return tuple(map(int, self.first_row.split()))
        if self.type.endswith("range"):
            start, end, step = map(float, self.first_row.split())
            return 1, max(math.floor((end - start) / step + 1e-9) + 1, 0)
        return int(self.keywords.get("rows", 1)), int(self.keywords.get("columns", 1))

    @property
    def members(self) -> int:
        """How many of the variables that follow lie inside this one."""
        if self.type == "cell":
            return math.prod(self.shape)
        return int(self.keywords.get("length", 0)) if self.type.endswith(("struct", "handle")) else 0


def numeric_variables(stream: IO[bytes], path: FilePath) -> dict[str, Variable]:
    """The file's arrays of numbers, without those inside structs and cells."""
    variables: list[Variable] = []
    for number, line in numbered_lines(stream, path):
        keyword = _KEYWORD.match(line)
        if keyword and keyword[1] == "name":
            variables.append(Variable(keyword[2].strip(), number))
        elif keyword and variables:
            variables[-1].keywords.setdefault(keyword[1], keyword[2].strip())
        elif variables and not variables[-1].first_row and not line.startswith(("#", "%")):
            variables[-1].first_row = line.strip()[:200]
    found, inside = {}, 0
    for variable in variables:
        if not inside and _NUMERIC.fullmatch(variable.type):
            if variable.name in found:
                raise DlsclError(f"{path}, line {variable.line}: {variable.name} is saved twice; keep one")
            found[variable.name] = variable
        inside = max(inside - 1, 0) + variable.members
    return found


def read_values(stream: IO[bytes], path: FilePath, variable: Variable) -> Iterator[np.ndarray]:
    """A variable's values in the order of the file, some at a time."""
    if "complex" in variable.type:
        raise ComplexValuesError(f"{path}, variable {variable.name} holds complex numbers, not real ones")
    is_range, is_diagonal = variable.type.endswith("range"), "diagonal" in variable.type
    if (is_range or is_diagonal) and math.prod(variable.shape) > _MAX_IMPLIED_VALUES:
        raise DlsclError(f"{path}, variable {variable.name} has over {_MAX_IMPLIED_VALUES} values")
    rows = _rows(stream, path, variable)
    if is_range:
        start, _, step = next(rows)
        yield start + step * np.arange(variable.shape[1])
    elif is_diagonal:
        yield np.diag(np.concatenate(list(rows)))
    else:
        if variable.by_column:
            next(rows)
        yield from rows


def _rows(stream: IO[bytes], path: FilePath, variable: Variable) -> Iterator[np.ndarray]:
    stream.seek(0)
    for number, line in numbered_lines(stream, path):
        if number <= variable.line:
            continue
        if line.startswith(("# name:", "% name:")):
            return
        if not line.startswith(("#", "%")) and (words := line.replace("NA", "NaN").strip("\x1a").split()):
            try:
                yield np.array(words, np.float64)
            except ValueError as error:
                raise DlsclError(f"{path}, line {number}: {error}") from None
