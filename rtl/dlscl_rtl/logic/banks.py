"""Handing a buffer from one owner to the next without copying it."""

from amaranth import Module, Signal, Value

from dlscl_rtl.logic.gates import pick


class BankMap:
    """Which bank of a RAM each context owns. One more bank, the spare, belongs to whoever loads or unloads.

    A block changes hands when its context swaps its own bank for the spare. With one context, that is ping-pong.
    """

    def __init__(self, m: Module, contexts: int, *, swap: Value, context: Value, spares: int = 1) -> None:
        self._m, self._lookups = m, 0
        self.spare = Signal(range(contexts + spares), name="spare_bank", init=contexts)
        self._banks = [Signal.like(self.spare, name=f"bank_of_{index}", init=index) for index in range(contexts)]
        self.trade(self.spare, self.bank_of(context), swap=swap, context=context)

    def trade(self, spare: Signal, own: Value, *, swap: Value, context: Value) -> None:
        """On `swap`, `context` gives its `own` bank for a `spare` one. Trades in one cycle must differ in context."""
        m = self._m
        with m.If(swap):
            m.d.sync += spare.eq(own)
            for index, bank in enumerate(self._banks):
                with m.If(context == index):
                    m.d.sync += bank.eq(spare)

    def bank_of(self, context: Value) -> Value:
        self._lookups += 1
        return pick(self._m, context, self._banks, f"bank_lookup_{self._lookups}")
