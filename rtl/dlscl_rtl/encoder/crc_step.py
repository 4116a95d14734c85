"""A CRC register's next value."""

from amaranth import Cat, Value

from dlscl.codes.crc import Crc


def advance_crc(crc: Crc, remainder: Value, bits: Value) -> Value:
    """The `remainder` after more message `bits`, the earliest lowest. Unlike `lib.crc`, it takes any number of them.

    A CRC is linear, so each new bit is one XOR of some inputs. The register's bits weigh as much as the next message
    bits do, from its top down, so both enter with the same columns.
    """
    if not crc.bits:
        return Cat()
    columns = crc.columns(len(bits) + crc.bits).tolist()
    inputs = [*zip(remainder[: crc.bits][::-1], columns, strict=False), *zip(bits, columns, strict=False)]
    return Cat(Cat(bit for bit, column in inputs if column >> at & 1).xor() for at in range(crc.bits))
