"""From pieces of any size to beats."""

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.gates import named
from dlscl_rtl.logic.storage import delayed


def piece(ports: EncoderPorts, lanes: int) -> data.StructLayout:
    """`count` bits, with zeros above them."""
    frame = {"last": 1, "tag": ports.tag_bits, "length_error": 1, "control_error": 1}
    return data.StructLayout({"bits": lanes, "count": range(lanes + 1), **frame})


class Packer(wiring.Component):
    """Packs a piece a cycle into beats, from bit 0 up. A frame's last beat is filled up with zeros.

    A piece takes three cycles: it finds its place, is shifted there, and joins the beat. Back-pressure stops all three.

    Ports:
        i: Pieces, of at most a beat each.
        o: Beats.
    """

    def __init__(self, ports: EncoderPorts, lanes: int) -> None:
        self.width = ports.coded_per_beat
        super().__init__({"i": In(stream.Signature(piece(ports, lanes))), "o": Out(stream.Signature(ports.coded_beat))})

    def elaborate(self, platform: object) -> Module:
        m = Module()
        width, beat = self.width, self.o.payload
        advance = named(m, ~self.o.valid | self.o.ready, "advance")
        # After a frame's last piece comes an empty cycle, in which any bits that reach into one more beat go out.
        taken, valid = Signal.like(self.i.payload, reset_less=True), Signal(name="valid")
        ending = named(m, valid & taken.last, "ending")
        m.d.comb += self.i.ready.eq(advance & ~ending)
        fill = Signal(range(width))
        total = named(m, (fill + taken.count)[: len(fill) + 1], "total")
        spills = named(m, total[-1] & total[:-1].any(), "spills")

        step = data.StructLayout({"sends": 1, "ends": 1})
        placed, shifted, flushing = Signal(step, name="placed"), Signal(step, name="shifted"), Signal(name="flushing")
        frame = delayed(m, taken, "placed_piece", enable=advance & valid)
        offset = delayed(m, fill, "offset", enable=advance)
        has_bits = delayed(m, valid, "has_bits", enable=advance, reset=True)
        bits = delayed(m, Mux(has_bits, frame.bits << offset, 0), "shifted_bits", enable=advance, reset=True)
        frame = delayed(m, frame, "shifted_piece", enable=advance)
        so_far = Signal(width)
        joined = named(m, so_far | bits[:width], "joined")
        with m.If(advance):
            m.d.sync += [
                taken.eq(self.i.payload),
                valid.eq(self.i.valid & ~ending),
                fill.eq(Mux(ending, 0, Mux(valid, total, fill))),
                flushing.eq(ending & spills),
                placed.sends.eq(flushing | ending | valid & total[-1]),
                placed.ends.eq(flushing | ending & ~spills),
                shifted.eq(placed),
                so_far.eq(Mux(shifted.sends, bits[width:], joined)),
                self.o.valid.eq(shifted.sends),
                beat.data.eq(joined),
                beat.last.eq(shifted.ends),
                beat.id.eq(frame.tag),
                beat.user.length_error.eq(frame.length_error),
                beat.user.control_error.eq(frame.control_error),
            ]
        return m
