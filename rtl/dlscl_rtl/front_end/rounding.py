"""From the exact sum of a position's inputs to its channel LLR."""

from amaranth import Cat, Const, Mux, Value


def rounded_magnitude(total: Value, *, input_bits: int, channel_bits: int) -> Value:
    """|`total`| in steps of a channel LLR, with halves rounded up. Its top two bits only say that it is too large.

    A negation's + 1 shares the adder with the half.
    """
    shift, sign = input_bits - channel_bits, total[-1]
    half = 1 << shift >> 1
    ones_complement = total[:-1] ^ sign.replicate(len(total) - 1)
    low, high = ones_complement[: input_bits - 1], ones_complement[input_bits - 1 :]
    return Cat((low + Mux(sign, Const(half + 1), Const(half)))[shift:input_bits], high.any())
