"""Comments, from the docstrings of blocks and the layouts of their ports."""

import enum
import inspect
import re
import textwrap
import unicodedata
from typing import Any

from amaranth.hdl import Shape
from amaranth.lib import data

COLUMNS = 120
_PORTS = re.compile(r"^Ports:[ ]*\n((?:[ ]+.*\n?|\n)*)", flags=re.MULTILINE)
_SPELLINGS = {"×": "x", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "−": "-", "–": "-", "—": "-", "→": "->", "±": "+/-"}
_SPELLINGS |= {"⊕": "xor", "²": "^2", "’": "'", "\\": "/"}
_DIRECTIVE = re.compile(r"^(verilator|synthesis|synopsys|pragma|cadence|ambit|altera|xilinx)", flags=re.IGNORECASE)


def port_descriptions(block: object) -> dict[str, str]:
    """What the `Ports:` section of the docstring of a block, or of its class, says about each port.

    An entry is `name: text` or `name, other: text`, and its continuation lines are indented further.
    """
    section = _PORTS.search(_docstring(block))
    described: dict[str, str] = {}
    for entry in re.split(r"\n(?=\S)", textwrap.dedent(section[1]).strip()) if section else ():
        names, colon, text = entry.partition(":")
        if colon:
            described |= {name.strip(): " ".join(text.split()) for name in names.split(",")}
    return described


def purpose(block: object) -> list[str]:
    """The docstring's paragraphs but for the ports. Of Amaranth's own blocks, whose manual follows, only the first."""
    paragraphs = [text for text in re.split(r"\n\s*\n", _PORTS.sub("", _docstring(block)).strip()) if text]
    return paragraphs[:1] if type(block).__module__.startswith("amaranth.") else paragraphs


def _docstring(block: object) -> str:
    kind = block if isinstance(block, type) else type(block)
    own = (base for base in kind.__mro__ if base is kind or not base.__module__.startswith(("amaranth.", "builtins")))
    return inspect.cleandoc(next((base.__doc__ for base in own if base.__doc__), ""))


def comment(text: str, indent: str = "") -> list[str]:
    """The text as comment lines in ASCII, which every tool reads. Lists, tables and pictures keep their lines."""
    text = "".join(map(_spelled, text))
    is_prose = not re.search(r"^\s|^[-*|] ", text, flags=re.MULTILINE)
    lines = textwrap.wrap(text, COLUMNS - len(indent) - 5) if is_prose else text.splitlines()
    # Tools obey a comment that begins with their name.
    return [f"{indent}// " + _DIRECTIVE.sub(r"'\1'", line) for line in lines]


def _spelled(letter: str) -> str:
    if letter in _SPELLINGS or letter.isascii():
        return _SPELLINGS.get(letter, letter)
    if (name := unicodedata.name(letter, "")).startswith("GREEK"):
        return name.split()[-1].lower()
    return unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode() or "?"


def contents(shape: Any) -> str:
    """What the bits of a port mean, or "" if they are one unsigned number."""
    if isinstance(shape, data.ArrayLayout):
        inner = contents(shape.elem_shape)
        each = f", each {inner}" if inner else ""
        return f"{shape.length} elements of {Shape.cast(shape.elem_shape).width} bits, the first lowest{each}"
    if isinstance(shape, data.Layout) or (isinstance(shape, type) and issubclass(shape, data.Struct | data.Union)):
        parts = []
        for name, field in data.Layout.cast(shape):
            bits = f"{field.offset + field.width - 1}:" * (field.width > 1) + str(field.offset)
            inner = contents(field.shape)
            parts += [f"[{bits}] {name}" + f" ({inner})" * bool(inner)] * bool(field.width)
        return ", ".join(parts)
    if isinstance(shape, type) and issubclass(shape, enum.Enum):
        return ", ".join(f"{member.value} = {member.name}" for member in shape)
    return "two's complement" if Shape.cast(shape).signed else ""
