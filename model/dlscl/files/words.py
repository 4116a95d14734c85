"""Words in binary or hexadecimal, as Verilog's $readmemb and $readmemh take them."""

import re
from collections.abc import Iterator
from typing import IO

import numpy as np

from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath, numbered_lines
from dlscl.files.text import Row, without_comment

_WORD = {1: re.compile(r"(?:0b)?([01]+)"), 4: re.compile(r"(?:0x)?([0-9a-f]+)")}
_BLOCK_COMMENT = re.compile(r"//.*|/\*.*?(\*/|(?P<open>$))")


def llr_words(stream: IO[bytes], path: FilePath, digit_bits: int, width: int) -> Iterator[Row]:
    """A row for each word of `width` bits, with the word as an unsigned number."""
    for line, digits in _words(stream, path, digit_bits):
        yield Row(line, np.array([_value(f"{path}, line {line}", digits, digit_bits, width)], np.float64))


def payload_words(stream: IO[bytes], path: FilePath, digit_bits: int, width: int | None, count: int) -> Iterator[Row]:
    """A row for each payload of `count` bits, most significant bit first.

    A payload starts a new word of `width` bits, and zeros fill its last word. By default a word is a payload.
    """
    bits, whole = "", -(-count // digit_bits)
    for line, digits in _words(stream, path, digit_bits):
        place = f"{path}, line {line}"
        if width is None and len(digits) != whole:
            raise DlsclError(
                f"{place}: {digits[:40]} has {len(digits)} digits, but a payload of {count} bits has {whole}; "
                "give the bits in a word (--width)"
            )
        bits += f"{_value(place, digits, digit_bits, width or count):0{width or count}b}"
        if len(bits) >= count:
            if "1" in bits[count:]:
                raise DlsclError(f"{place}: the {len(bits) - count} bits after a payload of {count} must be zero")
            yield Row(line, np.frombuffer(bits[:count].encode(), np.uint8) - float(ord("0")))
            bits = ""
    if bits:
        raise DlsclError(f"{path} ends after {len(bits)} bits of a payload of {count}")


def _value(place: str, digits: str, digit_bits: int, width: int) -> int:
    value = int(digits, 1 << digit_bits)
    if value >> width:
        raise DlsclError(f"{place}: {digits[:40]} does not fit in {width} bits; give the bits in a word (--width)")
    return value


def _words(stream: IO[bytes], path: FilePath, digit_bits: int) -> Iterator[tuple[int, str]]:
    """Each word's line and digits."""
    count = 0
    for number, line in _without_comments(stream, path):
        for word in re.findall(r'[^\s,;"\x1a]+', line.lower().replace("_", "")):
            if re.fullmatch("@[0-9a-f]+", word):
                if int(word[1:], 16) != count:
                    raise DlsclError(f"{path}, line {number}: the address {word} leaves a gap; the next is @{count:x}")
            elif found := _WORD[digit_bits].fullmatch(word):
                count += 1
                yield number, found[1]
            else:
                base = "binary" if digit_bits == 1 else "hexadecimal"
                raise DlsclError(f"{path}, line {number}: {word[:40]!r} is not a {base} word")
    if not count:
        raise DlsclError(f"{path} holds no words")


def _without_comments(stream: IO[bytes], path: FilePath) -> Iterator[tuple[int, str]]:
    is_open = False
    for number, line in numbered_lines(stream, path):
        line = "/*" * is_open + line.rstrip("\n")
        is_open = any(comment["open"] is not None for comment in _BLOCK_COMMENT.finditer(line))
        yield number, without_comment(_BLOCK_COMMENT.sub(" ", line))
    if is_open:
        raise DlsclError(f"{path} ends inside a /* comment")
