"""From 5G frames to blocks."""

from amaranth import Module, Signal
from amaranth.hdl import ValueLike
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.encoder.bit_ram import BitRam
from dlscl_rtl.encoder.nr.code_table import GROUP_READ, CodeTable
from dlscl_rtl.encoder.nr.crc_attacher import CrcAttacher
from dlscl_rtl.encoder.nr.jobs import BITS_READ, MESSAGE_ADDRESS_BITS, job
from dlscl_rtl.encoder.payload_receiver import PayloadReceiver
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.nr.sizer import Sizer
from dlscl_rtl.spec.nr import CONTROL


class Framer(wiring.Component):
    """Takes a payload in while its code is looked up, and then makes the message of each segment.

    A frame with an error becomes one block with no message.

    Ports:
        i: Beats.
        placed: The stages up to the placer are idle, so no block of theirs needs its frozen set any more.
        o: Blocks.
        messages: Reads their messages.
        groups: Reads their frozen sets.
    """

    def __init__(self, ports: EncoderPorts) -> None:
        self.ports = ports
        super().__init__(
            {
                "i": In(stream.Signature(ports.payload_beat)),
                "placed": In(1),
                "o": Out(stream.Signature(job(ports))),
                "messages": In(BITS_READ),
                "groups": In(GROUP_READ),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        receiver = m.submodules.payload_receiver = PayloadReceiver(self.ports, MESSAGE_ADDRESS_BITS)
        payload = m.submodules.payload = BitRam(MESSAGE_ADDRESS_BITS)
        sizer = m.submodules.sizer = Sizer()
        table = m.submodules.code_table = CodeTable()
        attacher = m.submodules.crc_attacher = CrcAttacher()
        messages = m.submodules.messages = BitRam(MESSAGE_ADDRESS_BITS)
        sizes, made = delayed(m, sizer.o, "sizes"), self.o.payload
        bank, second = Signal(name="bank"), Signal(name="second")
        connect(m, flipped(self.i), receiver.i)
        connect(m, receiver.o, payload.i)
        connect(m, attacher.payload, payload.reader)
        connect(m, attacher.o, messages.i)
        connect(m, flipped(self.messages), messages.reader)
        connect(m, flipped(self.groups), table.reader)
        m.d.comb += [
            receiver.payload_bits.eq(CONTROL(receiver.control).payload),
            sizer.control.eq(receiver.control),
            table.sizes.eq(sizes),
            table.may_set_up.eq(self.placed),
            attacher.control.eq(receiver.control),
            attacher.sizes.eq(sizes),
            attacher.second.eq(second),
            messages.i.payload.bank.eq(bank),
            made.bank.eq(bank),
            made.first_bit.eq(attacher.first_bit),
            made.slot.eq(table.slot),
            made.triangle.eq(table.triangle),
        ]
        refused = delayed(m, ~sizes.legal | receiver.length_error, "refused")
        self._describe(m, receiver, sizes, final=refused | second | ~sizes.two_segments)

        wait = Signal(range(Sizer.DELAY + 2))
        m.d.sync += attacher.start.eq(0)
        with m.FSM():
            with m.State("SIZE"):
                m.d.sync += wait.eq(wait + receiver.busy)
                with m.If(wait == Sizer.DELAY + 1):
                    m.d.comb += table.search.eq(sizes.legal)
                    m.d.sync += wait.eq(0)
                    m.next = "RECEIVE"
            with m.State("RECEIVE"):
                with m.If(receiver.complete & (table.found | ~sizes.legal)):
                    m.next = "BEGIN"
            with m.State("BEGIN"):
                m.d.sync += attacher.start.eq(~refused)
                m.next = "ATTACH"
            with m.State("ATTACH"):
                with m.If(attacher.done | refused):
                    m.next = "OFFER"
            with m.State("OFFER"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.d.sync += [bank.eq(~bank), second.eq(~made.final)]
                    m.next = "BEGIN"
                    with m.If(made.final):
                        m.next = "RELEASE"
            with m.State("RELEASE"):
                m.d.comb += receiver.release.eq(1)
                m.next = "SIZE"
        return m

    def _describe(self, m: Module, receiver: PayloadReceiver, sizes: data.View, *, final: ValueLike) -> None:
        made = self.o.payload
        for name in ("uplink", "interleaved", "information_bits", "length", "begin", "coded_bits"):
            m.d.comb += made[name].eq(sizes[name])
        m.d.comb += [
            made.tag.eq(receiver.tag),
            made.control_error.eq(~sizes.legal),
            made.length_error.eq(receiver.length_error & sizes.legal),
            made.final.eq(delayed(m, final, "final")),
            made.spare_bit.eq(sizes.two_segments & CONTROL(receiver.control).coded[0]),
        ]
