"""What the stages of the 5G encoder tell each other about a block.

From the placer on, every code is 1,024 long. Position i of a shorter code lies at i · 1024/N, with zeros in between.
The transform leaves the short codeword on those same positions, each sub-block is a word of 32 bits, and going round
the circular buffer is counting modulo 1,024.
"""

from amaranth import Cat, Value
from amaranth.lib import data

from dlscl_rtl.encoder.bit_ram import bits_read, byte_write
from dlscl_rtl.encoder.ports import BYTE, EncoderPorts
from dlscl_rtl.logic.gates import one_hot_select
from dlscl_rtl.spec.nr import MIN_STAGES, STAGES, TRIANGLE

SLOTS = 32  # codes that are remembered
WORD = 32
GROUPS, WORDS = (1 << STAGES) // BYTE, (1 << STAGES) // WORD
MESSAGE_ADDRESS_BITS = 11  # of a bit in a payload or in a message
BYTE_WRITE, BITS_READ = byte_write(MESSAGE_ADDRESS_BITS), bits_read(MESSAGE_ADDRESS_BITS)

# Eight positions of u.
GROUP = data.StructLayout({"information": BYTE, "parity": BYTE})


def job(ports: EncoderPorts) -> data.StructLayout:
    """After either error, only the tag counts."""
    return data.StructLayout(
        {
            "tag": ports.tag_bits,
            "length_error": 1,
            "control_error": 1,
            "final": 1,  # the frame's last or only block
            "spare_bit": 1,  # two segments leave one bit of an odd E over
            "bank": 1,  # where the stage before has left the block
            "first_bit": range(BYTE),  # where the message starts in that bank
            "slot": range(SLOTS),
            "uplink": 1,
            "interleaved": 1,  # by the channel interleaver
            "information_bits": STAGES + 1,
            "length": STAGES + 1,
            "begin": STAGES,
            "coded_bits": 14,
            "triangle": TRIANGLE,
        }
    )


def spread(position: Value, length: Value) -> Value:
    """`position` · 1024/N, modulo 1,024. `length` is N, and so one-hot."""
    stages = range(MIN_STAGES, STAGES + 1)
    shifted = one_hot_select((length[n], position[:n].shift_left(STAGES - n)) for n in stages)
    return Cat(shifted, *[0] * STAGES)[:STAGES]
