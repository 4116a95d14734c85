"""Taking a code from the host."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.crc.catalog import CRC32_ISO_HDLC
from amaranth.lib.wiring import In, Out
from amaranth.utils import exact_log2

from dlscl_rtl.codes.code_image import (
    CODE_REGISTERS,
    HEADER,
    MOST_LAPS,
    ROLE,
    ROLES_PER_WORD,
    SHORTEST,
    SHORTEST_STORED,
    Sending,
)
from dlscl_rtl.front_end.receiver import CODED_BITS
from dlscl_rtl.logic.gates import named, one_hot, pick
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.ports.registers import WRITE
from dlscl_rtl.spec import layouts
from dlscl_rtl.spec.parameters import CoreParameters

SETTLING = 4  # cycles from the last position until the classifier and the stores have it


def code_summary(p: CoreParameters) -> data.StructLayout:
    """What is kept of a code besides its tables."""
    return data.StructLayout(
        {
            "length": p.stages + 1,  # as it is stored
            "information_bits": p.stages + 1,
            "payload": p.stages + 1,
            "coded": CODED_BITS,
            "last_lap": range(MOST_LAPS),
            "systematic": 1,
            "target": p.check_bits,  # the syndrome of a block that passes the CRC
        }
    )


class CodeLoader(wiring.Component):
    """Reads the writes of `code_writes`, and hands the code's parts on as they come.

    The host gives only the roles of the positions and the CRC's columns. K and E are counted here, and the nodes are
    worked out by the classifier. So whatever passes the checks is a code that the core can decode to its end. A write
    that is out of turn or makes no sense is refused, and the entry then stays unloaded until it is opened again.

    Ports:
        writes: The host's writes. One to another register is taken and ignored.
        refused: The write that is being taken is refused.
        in_use: A bit for each entry that a frame needs. Such an entry cannot be opened.
        loaded: A bit for each entry that holds a code.
        entry: The entry that is open.
        largest: The stage of its code's largest possible node.
        positions: Its positions, from the last one down.
        sending: Beside each, when that position is sent.
        columns: Its CRC's columns, each with the index of its information bit.
        polynomial: Its CRC's polynomial for an encoder, the leading term left out and the next lowest.
        closed: Its summary, in the cycle before the entry counts as loaded.
    """

    def __init__(self, parameters: CoreParameters, entries: int) -> None:
        self.parameters, self.entries, p = parameters, entries, parameters
        super().__init__(
            {
                "writes": In(stream.Signature(WRITE)),
                "refused": Out(1),
                "in_use": In(entries),
                "loaded": Out(entries),
                "entry": Out(range(entries)),
                "largest": Out(range(p.word_stage + 1)),
                "positions": Out(pulses(layouts.position(p))),
                "sending": Out(ROLE["sending"].width),
                "columns": Out(pulses(data.StructLayout({"index": p.stages, "value": p.check_bits}))),
                "polynomial": Out(p.check_bits),
                "closed": Out(pulses(code_summary(p))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        p, word, summary = self.parameters, self.writes.payload.data, self.closed.payload
        # A write stands still until it is taken, so it is decoded a cycle ahead.
        is_decoded = delayed(m, self.writes.valid & ~self.writes.ready, "is_decoded", reset=True)
        opens, gives, closes = (
            named(m, is_decoded & delayed(m, self.writes.payload.address == address, f"to_{name}"), name)
            for name, address in CODE_REGISTERS.items()
        )
        checksum = m.submodules.checksum = CRC32_ISO_HDLC(data_width=32).create()
        m.d.comb += [
            checksum.start.eq(opens),
            checksum.data.eq(word),
            checksum.valid.eq((opens | gives) & self.writes.ready),
        ]
        m.d.comb += [self.writes.ready.eq(is_decoded), self.refused.eq(gives | closes)]

        matches = delayed(m, checksum.crc == word, "matches")

        position, index = Signal(p.stages), Signal(p.stages + 1)
        own_length = Signal(p.stages + 1)  # of the code as the host knows it
        coded = Signal(range(p.length * MOST_LAPS + 1))
        is_sound = Signal()
        pause = Signal(range(SETTLING))
        m.d.comb += summary.coded.eq(coded)
        m.d.sync += [self.positions.valid.eq(0), self.columns.valid.eq(0)]

        def take_word(next_state: str) -> None:
            """In a state that waits for the next word."""
            with m.If(gives):
                m.d.comb += self.refused.eq(0)
                m.next = next_state

        opened = word[: len(self.entry)]
        may_open = named(m, (word[len(opened) :] == 0) & ~pick(m, opened, list(self.in_use), "is_in_use"), "may_open")

        def on_other_writes() -> None:
            with m.If(closes):
                m.next = "CLOSED"
            with m.If(opens):
                m.next = "CLOSED"
                with m.If(may_open):
                    m.d.sync += [self.entry.eq(word), self.loaded.bit_select(opened, 1).eq(0)]
                    m.next = "HEADER"
                with m.Else():
                    m.d.comb += self.refused.eq(1)

        with m.FSM():
            with m.State("CLOSED"):
                on_other_writes()
            with m.State("HEADER"):
                header = HEADER(word)
                length = named(m, one_hot(header.stages, p.stages + 1), "length")
                is_short = length[: exact_log2(SHORTEST_STORED)].any()
                m.d.sync += [
                    own_length.eq(length),
                    summary.length.eq(Mux(is_short, SHORTEST_STORED, length)),
                    summary.payload.eq(header.payload),
                    summary.last_lap.eq(header.laps - 1),
                    summary.systematic.eq(header.systematic),
                    self.largest.eq(Mux(header.stages > p.word_stage, p.word_stage, header.stages - 1)),
                    is_sound.eq(
                        length[exact_log2(SHORTEST) :].any()
                        & (header.reserved == 0)
                        & (header.laps != 0)
                        & (header.laps <= MOST_LAPS)
                        & (header.payload != 0)
                        & (header.payload <= p.length)
                    ),
                ]
                take_word("TARGET")
                on_other_writes()
            with m.State("TARGET"):
                m.d.sync += [summary.target.eq(word), position.eq(summary.length - 1)]
                m.d.sync += [summary.information_bits.eq(0), coded.eq(0), index.eq(0), pause.eq(SETTLING - 1)]
                take_word("POLYNOMIAL")
                with m.If(gives & ~is_sound):
                    m.d.comb += self.refused.eq(1)
                    m.next = "CLOSED"
                on_other_writes()
            with m.State("POLYNOMIAL"):
                m.d.sync += self.polynomial.eq(word)
                take_word("ROLES")
                on_other_writes()
            with m.State("ROLES"):
                # A word is taken with its last position. The positions behind a short code's end need no word.
                within = position[: exact_log2(ROLES_PER_WORD)]
                is_filler = named(m, position >= own_length, "is_filler")
                given = pick(m, within, [word.word_select(at, ROLE.size) for at in range(ROLES_PER_WORD)], "given")
                with m.If(gives):
                    self._hand_on(m, position, ROLE(Mux(is_filler, Sending.SHORTENED.value, given)), coded, is_sound)
                    m.d.comb += [self.writes.ready.eq((within == 0) & ~is_filler), self.refused.eq(0)]
                    m.d.sync += position.eq(position - 1)
                    with m.If(position == 0):
                        m.next = "SETTLE"
                on_other_writes()
            with m.State("SETTLE"):
                m.d.comb += self.writes.ready.eq(0)
                m.d.sync += pause.eq(pause - 1)
                with m.If(pause == 0):
                    check_bits = (summary.information_bits - summary.payload).as_unsigned()
                    fits = (check_bits <= p.check_bits) & (coded != 0) & ~coded[CODED_BITS:].any()
                    m.next = "CLOSED"
                    with m.If(is_sound & fits):
                        m.next = "COLUMNS"
            with m.State("COLUMNS"):
                m.d.sync += [self.columns.valid.eq(gives), self.columns.payload.eq(Cat(index[: p.stages], word))]
                m.d.sync += index.eq(index + gives)
                take_word("COLUMNS")
                with m.If(gives & (index + 1 == summary.information_bits)):
                    m.next = "COMPLETE"
                on_other_writes()
            with m.State("COMPLETE"):
                with m.If(gives):
                    m.next = "CLOSED"
                with m.If(closes & matches):
                    m.d.comb += [self.refused.eq(0), self.closed.valid.eq(1)]
                    m.d.sync += self.loaded.bit_select(self.entry, 1).eq(1)
                on_other_writes()
        return m

    def _hand_on(self, m: Module, position: Value, role: data.View, coded: Value, is_sound: Value) -> None:
        """Gives one position out, and counts it."""
        told, summary = self.positions.payload, self.closed.payload
        skips_last_lap = role.sending == Sending.NOT_IN_LAST_LAP
        m.d.sync += [
            self.positions.valid.eq(1),
            told.position.eq(position),
            told.information.eq(role.information),
            told.last.eq(position == 0),
            self.sending.eq(role.sending),
            summary.information_bits.eq(summary.information_bits + role.information),
            is_sound.eq(is_sound & ~role.reserved & ~(skips_last_lap & (summary.last_lap == 0))),
        ]
        with m.If(role.sending >= Sending.IN_EVERY_LAP):
            m.d.sync += coded.eq(coded + summary.last_lap + ~skips_last_lap)
