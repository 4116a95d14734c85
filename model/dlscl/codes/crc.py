"""Cyclic redundancy checks: most significant bit first, as in TS 38.212 clause 5.1."""

import re
from dataclasses import dataclass

import numpy as np

from dlscl.codes.crc_catalogue import meant_by
from dlscl.errors import DlsclError

MAX_CRC_BITS = 32
POLYNOMIALS = {
    "none": 0x1,
    "crc6": 0x61,
    "crc11": 0xE21,
    "crc16": 0x11021,
    "crc24a": 0x1864CFB,
    "crc24b": 0x1800063,
    "crc24c": 0x1B2B117,
}
# Stored designs and their digests hold these as numbers, so a name is read but never written.
_ALIASES = {"crc4": 0x13, "crc7": 0x89, "crc8": 0x107, "crc10": 0x633, "crc32": 0x104C11DB7, "crc32c": 0x11EDC6F41}
_NAMED = POLYNOMIALS | _ALIASES
_TERM = re.compile(r"1|[xd](?:\^?(\d{1,2}))?")


@dataclass(frozen=True)
class Crc:
    """A CRC, given by its generator polynomial with the leading term."""

    polynomial: int

    @classmethod
    def parse(cls, name: str | int) -> "Crc":
        """The CRC of a name such as "crc16", a number such as 0x11021, or a sum such as "x^16+x^12+x^5+1"."""
        if (meant := f"crc{name}") in POLYNOMIALS or (meant in _ALIASES and int(name) % 2 == 0):
            raise DlsclError(f'code.crc: {name} could be a width or a polynomial; write "{meant}", or hex in quotes')
        number = _number(name)
        polynomial = _spelled(str(name)) if number is None else number
        hint = misreading(name)
        if hint and (polynomial % 2 == 0 or _is_5g_without_leading_term(polynomial)):
            raise DlsclError(hint)
        if polynomial < 1 or polynomial % 2 == 0 or polynomial.bit_length() > MAX_CRC_BITS + 1:
            raise DlsclError(
                f"code.crc: the polynomial {polynomial:#x} must be odd, include its leading term "
                f"(CRC16 is 0x11021) and have a degree of at most {MAX_CRC_BITS}"
            )
        return cls(polynomial)

    @property
    def name(self) -> str:
        """What `parse` reads back, and `misreading` has no doubt about."""
        number = hex(self.polynomial)
        known = next((name for name, known in POLYNOMIALS.items() if known == self.polynomial), None)
        return known or (_as_sum(self.polynomial) if misreading(number) else number)

    @property
    def bits(self) -> int:
        return self.polynomial.bit_length() - 1

    def columns(self, count: int) -> np.ndarray:
        """What each bit of a `count`-bit block (message, then CRC) adds to the block's remainder."""
        columns = np.zeros(count, np.uint32)
        power = 1
        for index in reversed(range(count)):
            if power >> self.bits:
                power ^= self.polynomial
            columns[index] = power
            power <<= 1
        return columns

    def offset(self, start: int, message_bits: int) -> int:
        """What a register that starts at `start` adds to the CRC of a message, and so to its block's remainder."""
        for _ in range(message_bits if start else 0):
            start <<= 1
            if start >> self.bits:
                start ^= self.polynomial
        return start

    def append(self, messages: np.ndarray, offset: int = 0) -> np.ndarray:
        """Bits `[..., A]` followed by their CRC, with `offset` added to it: `[..., A + bits]`."""
        count = messages.shape[-1]
        remainder = np.bitwise_xor.reduce(messages * self.columns(count + self.bits)[:count], axis=-1) ^ offset
        check = (remainder[..., None] >> np.arange(self.bits)[::-1]) & 1
        return np.concatenate([messages, check], axis=-1).astype(np.uint8)


def normal_spelling(name: str | int) -> str:
    """`name` as a design stores it. A doubtful number stays one, so that results stored with it can be resumed."""
    crc = Crc.parse(name)
    return hex(crc.polynomial) if misreading(name) else crc.name


def misreading(name: str | int) -> str | None:
    """What to write instead, if `name` is a number by which catalogues mean another polynomial."""
    number = _number(name)
    if number is None or not (found := meant_by(number, padded=str(name).strip().lower().startswith("0x0"))):
        return None
    fault, polynomials = found
    names = {polynomial: f'"{known}" or ' for known, polynomial in _NAMED.items()}
    choices = ", or ".join(f"{names.get(full, '')}{full:#x} for {full.bit_length() - 1} bits" for full in polynomials)
    literal = f'. For a CRC of {number.bit_length() - 1} bits, write "{_as_sum(number)}"' if number % 2 else ""
    return f"code.crc: {number:#x} {fault}; write {choices}{literal}"


def _is_5g_without_leading_term(number: int) -> bool:
    """No stored design holds these, so they are always refused."""
    return any(full >> 11 and number == full ^ 1 << full.bit_length() - 1 for full in POLYNOMIALS.values())


def _number(name: str | int) -> int | None:
    try:
        return name if isinstance(name, int) else int(name, 0)
    except ValueError:
        return None


def _spelled(text: str) -> int:
    """The polynomial of a name, or of a sum of powers."""
    plain = re.sub(r"[-_ ]", "", text.lower())
    if plain in _NAMED:
        return _NAMED[plain]
    terms = [_TERM.fullmatch(term) for term in text.lower().replace(" ", "").split("+")]
    powers = {0 if term[0] == "1" else int(term[1] or 1) for term in terms if term}
    if len(powers) != len(terms):
        raise DlsclError(
            f"code.crc must be one of {', '.join(_NAMED)}, or a polynomial such as 0x11021 or "
            f'"x^16+x^12+x^5+1", not {text!r}'
        )
    return sum(1 << power for power in powers)


def _as_sum(polynomial: int) -> str:
    powers = [power for power in reversed(range(polynomial.bit_length())) if polynomial >> power & 1]
    return "+".join({0: "1", 1: "x"}.get(power, f"x^{power}") for power in powers)
