"""TOML as editors save it and as people type it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from dlscl.errors import DlsclError
from dlscl.files.opening import MAX_TABLE_BYTES, UNDECODABLE, check_size, numbered_lines, open_input

MAX_LINES = 10_000
_UNQUOTED_START = re.compile(r"^[^\"']*")
# A quoted path with lone backslashes. TOML would refuse "..\data", and read a line break into "runs\new.npy".
_WINDOWS_PATH = re.compile(r'^([^#"\'=]+=\s*)"((?:[^"\\]*\\(?![\\"]|u[0-9a-fA-F]{4}))+[^"\\]*)"')


def read_toml(path: Path) -> dict[str, Any]:
    lines = []
    with open_input(path) as stream:
        check_size(stream, path, MAX_TABLE_BYTES, "a design file")
        for number, line in numbered_lines(stream, path):
            if number > MAX_LINES:
                raise DlsclError(f"{path} has over {MAX_LINES} lines, so it is no design file")
            if UNDECODABLE in line.partition("#")[0]:
                raise DlsclError(f"{path}, line {number}: the text is in an unknown encoding; save it as UTF-8")
            # Text pasted from a web page has no-break spaces; inside quotes they may be meant.
            plain = _UNQUOTED_START.sub(lambda match: match[0].replace("\xa0", " "), line.strip("\ufeff\x1a\n"))
            lines.append(_WINDOWS_PATH.sub(_escaped, plain))
    try:
        return tomllib.loads("\n".join(lines) + "\n")
    except (ValueError, RecursionError) as error:
        found = re.search(r"at line (\d+)", str(error))
        shown = f": {lines[int(found[1]) - 1].strip()[:80]}" if found and int(found[1]) <= len(lines) else ""
        hint = "; text goes in plain double quotes" * str(error).startswith("Invalid value")
        raise DlsclError(f"{path} is not valid TOML: {error}{shown}{hint}") from None


def parse_value(text: str) -> Any:
    """The number or truth value that `text` spells, such as 8, 2.5, 0x4601 or true, or else the text."""
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    for parse in (lambda digits: int(digits, 0), int, float):
        try:
            return parse(text)
        except ValueError:
            continue
    return text


def _escaped(match: re.Match[str]) -> str:
    return match[1] + '"' + match[2].replace("\\", "\\\\") + '"'
