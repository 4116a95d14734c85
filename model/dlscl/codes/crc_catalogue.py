"""The numbers by which catalogues give well-known CRCs. Taken literally, each is another, shorter polynomial."""

# By width, without the leading term: Greg Cook's catalogue of parametrised CRC algorithms, and TS 38.212.
_NORMAL_FORMS = {
    3: [0x3],
    4: [0x3],
    5: [0x05, 0x09, 0x15],
    6: [0x03, 0x07, 0x19, 0x21, 0x27, 0x2F],
    7: [0x09, 0x45, 0x4F],
    8: [0x07, 0x1D, 0x2F, 0x31, 0x39, 0x49, 0x9B, 0xA7, 0xD5],
    10: [0x175, 0x233, 0x3D9],
    11: [0x307, 0x385, 0x621],
    12: [0x80F, 0xD31, 0xF13],
    13: [0x1CF5],
    14: [0x0805, 0x202D],
    15: [0x4599, 0x6815],
    16: [0x0589, 0x080B, 0x1021, 0x1DCF, 0x3D65, 0x5935, 0x6F63, 0x755B, 0x8005, 0x8BB7, 0xA097, 0xC867],
    17: [0x1685B],
    21: [0x102899],
    24: [0x00065B, 0x328B63, 0x5D6DCB, 0x800063, 0x864CFB, 0xB2B117],
    30: [0x2030B9C7],
    31: [0x04C11DB7],
    32: [0x000000AF, 0x04C11DB7, 0x1EDC6F41, 0x741B8CD7, 0x8001801B, 0x814141AB, 0xA833982B, 0xF4ACFB13],
}
_COMMON_AS_THEY_STAND = (0x3, 0x19)  # the parity bit, and x^4+x^3+1
_LONG = 16  # from this width on, a number is hardly another CRC's reflection by chance
_USUAL_WIDTHS = (8, 16, 24, 32)
_REFLECTED = "reflected, as the constant of a register that shifts right"
_KOOPMAN = "in Koopman's notation, which drops the last term"


def meant_by(number: int, *, padded: bool) -> tuple[str, list[int]] | None:
    """How `number` differs from the whole polynomials that it stands for, and those.

    `padded` says that it was written with a leading zero, as only a catalogue's form is.
    """
    if number in _COMMON_AS_THEY_STAND and not padded:
        return None
    known = [(width, form, form | 1 << width) for width, forms in _NORMAL_FORMS.items() for form in forms]
    long = [entry for entry in known if entry[0] >= _LONG]
    if any(number == whole for _, _, whole in known):
        return None
    if wholes := [whole for _, form, whole in known if number == form]:
        return "lacks its leading term", wholes[::-1]
    # Both of these forms have their top bit set, so the number gives its own width. Nothing in it tells them apart.
    width = number.bit_length()
    koopman, reflected = number << 1 | 1, int(f"{abs(number):b}"[::-1], 2) | 1 << width
    catalogued = {whole for _, _, whole in long}
    if reflected in catalogued:
        return f"is {_REFLECTED}, and lacks its leading term", [reflected]
    if koopman in catalogued:
        return f"is {_KOOPMAN}, or else {_REFLECTED}", [koopman, reflected]
    if number > 0 and number % 2 == 0 and width in _USUAL_WIDTHS:
        return f"is no whole polynomial, which must be odd. It may be {_REFLECTED}, or {_KOOPMAN}", [reflected, koopman]
    return None
