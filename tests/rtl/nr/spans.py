"""Which rows of the position table a 5G frame sends."""


def spans_of(payload, segments):
    """The spans of a frame's blocks, and the bits of each that are padding and payload."""
    filler, each = payload % segments, -(-payload // segments)
    padding = range(payload, 12) if segments == 1 else range(filler)
    own = {"is_padded": len(padding) > 0, "padding_first": padding.start, "padding_last": padding.stop - 1}
    is_odd = (each - filler) % 2
    first = own | {"first": filler, "last": each - 2 + is_odd, "is_odd": is_odd}
    second = {"first": -is_odd, "last": each - 2 + payload % 2, "is_odd": payload % 2}
    return [(first, padding, range(filler, each)), (second, range(0), range(each))][:segments]
