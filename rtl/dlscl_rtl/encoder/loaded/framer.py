"""From frames to the messages of loaded codes."""

from amaranth import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out, connect, flipped

from dlscl_rtl.encoder.bit_ram import BitRam, bits_read
from dlscl_rtl.encoder.loaded.crc import LoadedCrc
from dlscl_rtl.encoder.loaded.jobs import code_lookup, job, message_address_bits
from dlscl_rtl.encoder.payload_receiver import PayloadReceiver
from dlscl_rtl.encoder.ports import EncoderPorts
from dlscl_rtl.front_end.pattern import CONTROL
from dlscl_rtl.logic.storage import delayed
from dlscl_rtl.spec.parameters import CoreParameters


class LoadedFramer(wiring.Component):
    """Looks a frame's code up, and stores its payload and CRC while the beats come in.

    Ports:
        i: Beats. They are held off from a frame's last until its job is taken.
        tables: Claims the frame's entry.
        o: Frames, `DELAY` cycles after their last beat.
        messages: Reads their messages.
    """

    DELAY = LoadedCrc.DELAY + 1

    def __init__(self, ports: EncoderPorts, parameters: CoreParameters, entries: int) -> None:
        self.ports, self.parameters = ports, parameters
        super().__init__(
            {
                "i": In(stream.Signature(ports.payload_beat)),
                "tables": Out(code_lookup(parameters)),
                "o": Out(stream.Signature(job(ports, parameters, entries))),
                "messages": In(bits_read(message_address_bits(parameters))),
            }
        )

    def elaborate(self, platform: object) -> Module:
        m = Module()
        address_bits, claim, made = message_address_bits(self.parameters), self.tables.claim, self.o.payload
        receiver = m.submodules.payload_receiver = PayloadReceiver(self.ports, address_bits)
        crc = m.submodules.crc = LoadedCrc(self.parameters)
        messages = m.submodules.messages = BitRam(address_bits)
        connect(m, flipped(self.i), receiver.i)
        connect(m, crc.o, messages.i)
        connect(m, flipped(self.messages), messages.reader)

        code = delayed(m, self.tables.code, "code", enable=claim.valid)
        is_loaded = delayed(m, self.tables.is_loaded, "is_loaded", enable=claim.valid)
        m.d.comb += [
            claim.valid.eq(receiver.busy & ~delayed(m, receiver.busy, "was_busy", reset=True)),
            claim.payload.eq(CONTROL(receiver.control).entry),
            receiver.payload_bits.eq(code.payload),
            receiver.release.eq(self.o.valid & self.o.ready),
            crc.start.eq(claim.valid),
            crc.code.eq(code),
            crc.i.valid.eq(receiver.o.valid),
            crc.i.payload.eq(receiver.o.payload.bits),
            messages.i.payload.bank.eq(made.bank),
        ]
        m.d.sync += [made[name].eq(code[name]) for name in ("length", "systematic", "coded", "last_lap")]
        m.d.sync += [
            made.tag.eq(receiver.tag),
            made.entry.eq(claim.payload),
            made.control_error.eq(~is_loaded),
            made.length_error.eq(receiver.length_error & is_loaded),
            made.last_bit.eq(crc.first_bit + code.information_bits - 1),
        ]

        # Ones fill `waited` while the CRC is appended. A frame with an error takes the same time.
        waited = Signal(self.DELAY - PayloadReceiver.DELAY)
        m.d.sync += waited.eq(waited << 1 | receiver.complete)
        m.d.comb += self.o.valid.eq(waited[-1])
        with m.If(receiver.release):
            m.d.sync += [waited.eq(0), made.bank.eq(~made.bank)]
        return m
