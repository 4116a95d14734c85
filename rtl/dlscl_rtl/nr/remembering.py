"""Which frames find their code set up."""

from collections.abc import Hashable

from dlscl_rtl.spec.nr import CODE_ENTRIES


class RememberedCodes:
    """The codes in a 5G core's store, as `EntryTable` keeps them, from a reset on."""

    def __init__(self) -> None:
        self.first_entries: dict[Hashable, int] = {}
        self._turn = 0

    def use(self, code: Hashable, entries: int) -> bool:
        """Notes a frame whose `code` takes this many `entries`. Returns whether the code is new."""
        if code in self.first_entries:
            return False
        first = -(-self._turn // entries) * entries % CODE_ENTRIES
        self._turn = first + entries
        self.first_entries = {other: at for other, at in self.first_entries.items() if not first <= at < self._turn}
        self.first_entries[code] = first
        return True
