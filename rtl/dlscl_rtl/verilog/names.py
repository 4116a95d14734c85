"""Plain identifiers that no tool takes for a keyword."""

import re
from itertools import count

from dlscl.design.module_names import VERILOG_KEYWORDS as STANDARD_KEYWORDS

# With SystemVerilog's built-in classes, and the keywords that Icarus adds.
KEYWORDS = frozenset([*STANDARD_KEYWORDS.split(), "mailbox", "process", "semaphore", "std", "bool", "wone", "wreal"])


class Scope:
    """Hands out each name once."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def fresh(self, wish: str) -> str:
        name = re.sub(r"\W", "_", wish.replace("$", "").replace("]", ""), flags=re.ASCII) or "unnamed"
        name = "_" * name[0].isdigit() + name + "_" * (name in KEYWORDS)
        if name in self._taken:
            name = next(numbered for number in count(2) if (numbered := f"{name}_{number}") not in self._taken)
        self._taken.add(name)
        return name
