"""What the stages of the encoder for loaded codes tell each other about a frame."""

from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from dlscl_rtl.codes.code_image import MOST_LAPS
from dlscl_rtl.codes.code_loader import code_summary
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.front_end.pattern import CONTROL
from dlscl_rtl.front_end.receiver import CODED_BITS
from dlscl_rtl.logic.queue import pulses
from dlscl_rtl.spec.parameters import CoreParameters


def message_address_bits(p: CoreParameters) -> int:
    """A message of N bits may start in the middle of a byte, so a bank has room for more."""
    return p.stages + 1


def rows(p: CoreParameters) -> int:
    """Of the longest code. Every stage works on a row of eight positions a cycle."""
    return p.length // BYTE


def stored_code(p: CoreParameters) -> data.StructLayout:
    return data.StructLayout({**code_summary(p).members, "polynomial": p.check_bits})


def code_lookup(p: CoreParameters) -> wiring.Signature:
    """From the framer to the tables."""
    return wiring.Signature(
        {
            "claim": Out(pulses(CONTROL["entry"].width)),  # a frame has begun; a loaded entry must now stay
            "is_loaded": In(1),  # of that entry, at once
            "code": In(stored_code(p)),  # likewise; it means nothing unless `is_loaded`
        }
    )


def row_write(p: CoreParameters) -> data.StructLayout:
    return data.StructLayout({"bank": 1, "number": range(rows(p)), "bits": BYTE})


def job(ports: EncoderPorts, p: CoreParameters, entries: int) -> data.StructLayout:
    """After a `control_error` only the tag counts, and after a `length_error` the tag and the entry."""
    return data.StructLayout(
        {
            "tag": ports.tag_bits,
            "length_error": 1,
            "control_error": 1,
            "bank": 1,  # where the stage before has left the frame
            "entry": range(entries),
            "last_bit": message_address_bits(p),  # where the message ends in that bank
            "length": p.stages + 1,
            "systematic": 1,
            "coded": CODED_BITS,
            "last_lap": range(MOST_LAPS),
        }
    )
