"""What an encoder keeps of the codes that a host has loaded."""

from amaranth import Cat, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, connect, flipped

from dlscl_rtl.codes.code_image import IN_USE_SHIFT
from dlscl_rtl.codes.code_loader import CodeLoader
from dlscl_rtl.codes.entries import count_users, is_loaded, position_table
from dlscl_rtl.codes.lap_walker import sending_row
from dlscl_rtl.codes.node_store import table_read
from dlscl_rtl.encoder.loaded.jobs import code_lookup, rows, stored_code
from dlscl_rtl.encoder.ports import BYTE
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import PerFrame
from dlscl_rtl.ports.registers import host_access
from dlscl_rtl.spec.parameters import CoreParameters

STAGES = 3  # each holds one frame


class LoadedTables(wiring.Component):
    """Takes the same writes as a decoder's `CodeRam`, and keeps each code's summary and three bits for each position.

    It drops the CRC's columns, since the polynomial serves an encoder as well. Each table has a write port of its own,
    so one entry is loaded while frames of the others go through at full speed.

    Ports:
        host: From the register block.
        lookup: Claims an entry for a frame, and gives its code.
        finished: Gives that claim up.
        masks: Reads which positions of a row hold information.
        sending: Reads when each position of a row is sent.
    """

    def __init__(self, parameters: CoreParameters, entries: int) -> None:
        self.parameters, self.entries, p = parameters, entries, parameters
        super().__init__(
            {
                "host": In(host_access()),
                "lookup": In(code_lookup(p)),
                "finished": In(pulses(range(entries))),
                "masks": In(table_read(entries, range(rows(p)), BYTE)),
                "sending": In(table_read(entries, range(rows(p)), sending_row(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        loader = m.submodules.code_loader = CodeLoader(self.parameters, self.entries)
        connect(m, flipped(self.host.writes), loader.writes)
        m.d.comb += [self.host.refused.eq(loader.refused), self.host.sets_up.eq(loader.closed.valid)]
        m.d.comb += self.host.status.eq(loader.loaded | loader.in_use.shift_left(IN_USE_SHIFT))

        codes, claim = PerFrame(m, "codes", stored_code(self.parameters), self.entries), self.lookup.claim
        codes.write(loader.entry, Cat(loader.closed.payload, loader.polynomial), enable=loader.closed.valid)
        m.d.comb += self.lookup.code.eq(codes.read(claim.payload[: len(loader.entry)]))
        m.d.comb += self.lookup.is_loaded.eq(is_loaded(m, loader, claim.payload))
        position_table(m, "masks", loader, loader.positions.payload.information, self.masks)
        position_table(m, "sending", loader, loader.sending, self.sending)
        count_users(m, loader, claim, self.finished.payload, self.finished.valid, most=STAGES + 1)
        return m
