"""What the ports need to know about a block, from its arrival to its result."""

from dataclasses import dataclass
from functools import cached_property

from amaranth.hdl import ShapeLike
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl.codes.nr.sizes import DCI_PADDED
from dlscl_rtl.ports.axi import STATUS, PortParameters
from dlscl_rtl.spec.parameters import CoreParameters

MOST_TICKETS = 256
MOST_REORDERED_BITS = 2**17  # eight block RAMs
MOST_PACKED_BITS = 2**16  # four


@dataclass(frozen=True, kw_only=True)
class OutputParameters:
    """A position table says where in u the payload bits lie, `lanes` of them in each row.

    In 5G, a row may begin at any bit, so its address is that bit's number, and a block takes every second row.
    """

    core: CoreParameters
    ports: PortParameters
    lanes: int
    rows: int
    most_bits: int  # of a frame's payload
    tables: int = 1
    has_padding: bool = False  # a block may hold bits that are no payload and must be zero
    reorders: bool = False

    @property
    def tickets(self) -> int:
        """How many results the reorder buffer holds: a power of two.

        During each retry of one frame, every other context finishes about one of its own.
        """
        if not self.reorders:
            return 1
        overtaking = self.core.frames * max(self.core.retries, 2)
        room = MOST_TICKETS if self.packs else MOST_REORDERED_BITS >> (self.most_bits - 1).bit_length()
        return min(1 << (overtaking - 1).bit_length(), room, MOST_TICKETS)

    @property
    def packs(self) -> bool:
        """Whether the reorder buffer gives each result only as many beats as it has."""
        return self.reorders and self.core.is_nr

    @property
    def most_beats(self) -> int:
        return -(-self.most_bits // self.ports.bits_per_beat)

    @property
    def ring_beats(self) -> int:
        """The beats that a reorder buffer which packs can hold: a power of two."""
        return min(self.tickets << (self.most_bits - 1).bit_length(), MOST_PACKED_BITS) // self.ports.bits_per_beat

    @cached_property
    def ticket(self) -> ShapeLike:
        """A frame's number in the order of arrival, and where results are packed, the place of its first beat."""
        if not self.packs:
            return range(self.tickets)
        return data.StructLayout({"number": range(self.tickets), "place": range(self.ring_beats)})

    @cached_property
    def booking(self) -> wiring.Signature:
        """With `valid`, a frame whose beats count up to `last_beat` takes `ticket`. It may only if there is room."""
        return wiring.Signature(
            {"valid": Out(1), "last_beat": Out(range(self.most_beats)), "has_room": In(1), "ticket": In(self.ticket)}
        )

    @cached_property
    def span(self) -> data.StructLayout:
        """Which rows of which position table a block sends, and which must hold zeros."""
        row, padding_row = range(self.rows), range(DCI_PADDED if self.has_padding else 1)
        padding = {"is_padded": int(self.has_padding), "padding_first": padding_row, "padding_last": padding_row}
        odd = {"is_odd": 1} if self.core.is_nr else {}  # only the first lane of the last row counts
        return data.StructLayout({"table": range(self.tables), "first": row, "last": row, **padding, **odd})

    @property
    def _nr_fields(self) -> dict[str, int]:
        return {"withholds": 1} if self.core.is_nr else {}  # unless it is good, its payload and measures are zero

    @cached_property
    def block(self) -> data.StructLayout:
        """A block that is loaded. After a `length_error` or a `control_error` its LLRs mean nothing."""
        return data.StructLayout(
            {
                "limit": range(self.core.retries + 1),
                "tag": self.ports.tag_bits,
                "erased": 1,
                "length_error": 1,
                "control_error": 1,
                "second": 1,  # the second segment of its frame
                "final": 1,  # the last or only one
                "span": self.span,
                **self._nr_fields,
                **({"last_beat": range(self.most_beats)} if self.packs else {}),  # of the frame's result
            }
        )

    @cached_property
    def report(self) -> data.StructLayout:
        """A block that is decoded. Only the status and the measures of a `final` one are those of its frame."""
        return data.StructLayout(
            {
                "span": self.span,
                "final": 1,
                "ticket": self.ticket,
                "tag": self.ports.tag_bits,
                "status": STATUS,
                "measures": self.ports.measures,
                **self.ports.rnti_field,
                **self._nr_fields,
            }
        )

    @cached_property
    def ticketed(self) -> data.StructLayout:
        """A beat, and its frame's place in the order of arrival."""
        return data.StructLayout({"result": self.ports.result, "ticket": self.ticket})

    @cached_property
    def position_lookup(self) -> wiring.Signature:
        """A row of a position table, from the cycle after `enable` on. Seen from the reader."""
        row = data.ArrayLayout(data.StructLayout({"position": self.core.stages, "used": 1}), self.lanes)
        return wiring.Signature(
            {"enable": Out(1), "table": Out(range(self.tables)), "address": Out(range(self.rows)), "row": In(row)}
        )
