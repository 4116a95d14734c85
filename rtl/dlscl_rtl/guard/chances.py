"""Which words of a DCI for any RNTI may try its CRC: `dlscl.decoding.guard.Chances`, as gates for other blocks."""

from collections.abc import Sequence

from amaranth import Cat, Const, Mux, Value

from dlscl.decoding.guard import Chances


def retries_allowed(most: int, list_size: int, any_rnti: Value) -> Value:
    """The retries that a block may have, in a decoder that is built for `most`."""
    return Mux(any_rnti, Chances.of(list_size).retry_limit(most), most)


def ranks_too_low(metrics: Sequence[Value], index: Value, metric: Value) -> Value:
    """Whether the path at `index`, which has `metric`, is not among those that a first attempt may offer.

    Paths rank by their metrics, and equal ones by their indices. Of a short list, every path is offered.
    """
    unoffered = len(metrics) - Chances.of(len(metrics)).first_paths
    if not unoffered:
        return Const(0)
    # Counting the few paths behind it takes fewer gates than counting those ahead. Bit n says "more than n".
    behind: Value = Const(0, unoffered)
    for rival, other in enumerate(metrics):
        is_behind = Cat(rival > index, other) > Cat(Const(0), metric)
        behind = behind | Cat(Const(1), behind[:-1]) & is_behind.replicate(unoffered)
    return ~behind[-1]
