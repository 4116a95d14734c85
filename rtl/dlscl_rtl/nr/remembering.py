"""Which frames find their code set up."""

from collections.abc import Hashable

from dlscl_rtl.spec.nr import CODE_SLOTS


class RememberedCodes:
    """The codes in a 5G core's store, as `SlotTable` keeps them, from a reset on."""

    def __init__(self) -> None:
        self.first_slots: dict[Hashable, int] = {}
        self._turn = 0

    def use(self, code: Hashable, slots: int) -> bool:
        """Notes a frame whose `code` takes this many `slots`. Returns whether the code is new."""
        if code in self.first_slots:
            return False
        first = -(-self._turn // slots) * slots % CODE_SLOTS
        self._turn = first + slots
        self.first_slots = {other: at for other, at in self.first_slots.items() if not first <= at < self._turn}
        self.first_slots[code] = first
        return True
