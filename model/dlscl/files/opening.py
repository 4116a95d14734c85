"""Opening a user's file, and decoding its text whatever saved it."""

import codecs
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from dlscl.errors import DlsclError
from dlscl.files.held import Held

FilePath = str | os.PathLike[str]
MAX_LINE_CHARACTERS = 2**24
MAX_WHOLE_BYTES = 2**28  # of a file that is read whole; parsing JSON takes several times as much memory
MAX_TABLE_BYTES = 2**24  # of text that holds a design, positions or curves
UNDECODABLE = "\ufffd"


@contextmanager
def open_input(path: FilePath) -> Iterator[IO[bytes]]:
    """A seekable stream of a file, of a pipe, of a held array, or of standard input for "-"."""
    if isinstance(path, Held):
        with spooled(io.BytesIO(path.content)) as copy:  # the reader of arrays maps a real file
            yield copy
        return
    if path == "-" and sys.stdin is None:
        raise DlsclError("cannot read standard input: it is closed")
    with ExitStack() as stack:
        try:
            stream: IO[bytes] = sys.stdin.buffer if path == "-" else stack.enter_context(open(path, "rb"))
            if path == "-" or not stream.seekable():
                stream = stack.enter_context(spooled(stream))
        except (OSError, ValueError) as error:
            raise DlsclError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from error
        yield stream


@contextmanager
def spooled(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A copy of `stream` on disk, which can be read in any order without filling the memory."""
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(stream, copy)
        copy.seek(0)
        yield copy


def check_size(stream: IO[bytes], path: FilePath, limit: int, kind: str) -> None:
    """Refuses a file of over `limit` bytes before it is read. `kind` says what it was taken for."""
    stream.seek(limit)
    is_longer = bool(stream.read(1))  # unlike asking for the size, this also works on an endless device
    stream.seek(0)
    if is_longer:
        raise DlsclError(f"{path} is too large: {kind} may hold at most {limit >> 20} MiB")


def whole_text(stream: IO[bytes], path: FilePath, kind: str) -> str:
    """All of a file, which `check_size` must pass. Bytes of a legacy code page become `UNDECODABLE`."""
    check_size(stream, path, MAX_WHOLE_BYTES, kind)
    encoding = text_encoding(peek(stream)) or "utf-8"
    return stream.read().decode(encoding, "replace")


def readable(name: str) -> str:
    """A file's name or an argument as text that can be drawn or stored. Bytes that are not UTF-8 count as Latin-1."""
    return re.sub("[\ud800-\udfff]", lambda byte: bytes([ord(byte[0]) & 0xFF]).decode("cp1252", "replace"), name)


def peek(stream: IO[bytes]) -> bytes:
    """The start of a stream, which stays unread."""
    head = stream.read(4096)
    stream.seek(0)
    return head


def text_encoding(head: bytes) -> str | None:
    """The encoding of a file that starts with `head`, or None if it is not text."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 4 * head[1::2].count(0) > len(head):
        encoding = "utf-16-le"
    elif 4 * head[0::2].count(0) > len(head):
        encoding = "utf-16-be"
    else:
        encoding = "utf-8-sig"
    is_text = all(c >= " " or c in "\t\n\v\f\r\x1a" for c in head.decode(encoding, "replace"))
    return encoding if is_text else None


def numbered_lines(stream: IO[bytes], path: FilePath) -> Iterator[tuple[int, str]]:
    """Each line, with any line ending as "\\n". Bytes of a legacy code page become `UNDECODABLE`."""
    encoding = text_encoding(peek(stream))
    if encoding is None:
        raise DlsclError(f"{path} is not a text file")
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    try:
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
            if len(line) > MAX_LINE_CHARACTERS:
                raise DlsclError(f"{path}, line {number}: a line may hold at most {MAX_LINE_CHARACTERS} characters")
            yield number, line
    finally:
        # The stream is the caller's, and the wrapper would close it.
        if not stream.closed:
            text.detach()
