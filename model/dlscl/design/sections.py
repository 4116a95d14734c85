"""The four tables of a design, with their defaults and limits. docs/design.md explains each key."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from dlscl.codes.crc import MAX_CRC_BITS, normal_spelling
from dlscl.codes.nr.sizes import BCH_CODED, BCH_PAYLOAD, CHANNELS
from dlscl.codes.nr.tables import MAX_5G_LENGTH
from dlscl.codes.precoder import normal_taps
from dlscl.codes.rate_matching import MODES
from dlscl.decoding.own_metric import FlipMetric
from dlscl.design.keys import Rule, Table, key
from dlscl.design.module_names import why_rejected
from dlscl.design.toml_text import parse_value
from dlscl.errors import DlsclError
from dlscl.user_functions import check_takes

DEFAULT_LENGTH, DEFAULT_PAYLOAD = 128, 64
MIN_LENGTH, MAX_LENGTH, MAX_CODED = 8, 2**16, 2**18
MAX_RETRIES = 255
ORDERS = ("5g", "ga", "bec", "pw", "rm")
_NR_KEYS = ("payload", "nr", "coded", "rnti", "any_rnti")


def _length(values: Mapping[str, Any]) -> int:
    """N of a plain code with these keys. By default it is the power of two from which rate matching reaches E."""
    if values.get("length") or not values.get("coded"):
        return int(values.get("length") or DEFAULT_LENGTH)
    coded = int(values["coded"])
    stages = coded.bit_length() - 1 if values.get("rate_matching") == "repeat" else (coded - 1).bit_length()
    return min(max(1 << stages, MIN_LENGTH), MAX_LENGTH)


def _wave_sizes(value: object) -> tuple[int, ...]:
    """`decoder.waves`, from a list, one number, or text such as "4,12,16". The last size repeats, so it stands once."""
    listed = re.findall(r"[^\s,\[\]()]+", value) if isinstance(value, str) else value
    rule = Rule((int,), limits=(1, MAX_RETRIES))
    items = listed if isinstance(listed, list | tuple) else [listed]
    sizes = [
        rule.clean("each size in decoder.waves", parse_value(item) if isinstance(item, str) else item) for item in items
    ]
    if not 0 < len(sizes) <= MAX_RETRIES:
        raise DlsclError(f"decoder.waves must list 1 to {MAX_RETRIES} sizes, such as [4, 12, 16], not {len(sizes)}")
    while sizes[-2:-1] == sizes[-1:]:
        sizes.pop()
    return tuple(sizes)


@dataclass(frozen=True, kw_only=True)
class Code(Table):
    """The code: either `length`, `crc`, a construction and any rate matching, or `nr`, `coded`, `rnti` and `any_rnti`.

    Keys that apply to the kind of code get their defaults; the others stay None, and setting one is an error.
    """

    title = "code"
    length: int | None = key(None, int, limits=(MIN_LENGTH, MAX_LENGTH), power_of_two=True)
    payload: int = key(None, int, limits=(1, MAX_LENGTH))
    crc: str | int | None = key(None, str, int)
    crc_init: int = key(0, int, limits=(0, 2**MAX_CRC_BITS - 1))
    reliability: str | None = key(None, str, choices=ORDERS, is_path=True)
    reliability_order: str | None = key(None, str, choices=("least-first", "most-first"))
    design_ebn0: float | None = key(None, float, limits=(-10, 20))
    design_erasure: float | None = key(None, float, limits=(0.001, 0.999))
    frozen: str | None = key(None, str, is_path=True)
    index_base: int | None = key(None, int, limits=(0, 1))
    precoder: str | None = key(None, str, parser=normal_taps)
    precoding_matrix: str | None = key(None, str, is_path=True)
    systematic: bool = key(False, bool)
    bit_reversed: bool = key(False, bool)
    nr: str | None = key(None, str, choices=(*CHANNELS, "none"))
    coded: int | None = key(None, int, limits=(1, MAX_CODED))
    rate_matching: str | None = key(None, str, choices=MODES)
    pattern: str | None = key(None, str, is_path=True)
    rnti: int = key(0, int, limits=(0, 0xFFFF))
    any_rnti: bool = key(False, bool)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.nr == "none":
            object.__setattr__(self, "nr", None)
        for name, reason in self.idle_keys(vars(self)).items():
            if getattr(self, name) != getattr(Code, name):
                raise DlsclError(f"code.{name} does not apply here: {reason}")
        if self.systematic and (self.precoder or self.precoding_matrix):
            raise DlsclError("code.systematic needs frozen bits that are zero, which a precoder changes: unset either")
        if self.nr is None:
            if self.pattern and not self.length:
                raise DlsclError("code.pattern needs code.length, the number N of positions that it picks from")
            self._fill(length=_length(vars(self)), payload=DEFAULT_PAYLOAD)
            object.__setattr__(self, "crc", normal_spelling("crc24c" if self.crc is None else self.crc))
        elif self.nr == "bch":
            self._fill(payload=BCH_PAYLOAD, coded=BCH_CODED)
        elif self.coded is None:
            raise DlsclError(f'code.nr = "{self.nr}" needs code.coded, the number E of bits that are sent')
        else:
            self._fill(payload=DEFAULT_PAYLOAD)

    @staticmethod
    def construction(values: Mapping[str, Any]) -> str:
        """What picks the information bits of a code with these keys: "nr", "frozen", "file" or one of `ORDERS`."""
        if values.get("nr") not in (None, "none"):
            return "nr"
        if values.get("frozen"):
            return "frozen"
        # A fixed sequence is made for a whole codeword, whereas the approximation can follow any pattern.
        length = _length(values)
        suits_sequence = length <= min(values.get("coded") or length, MAX_5G_LENGTH) and not values.get("pattern")
        named = values.get("reliability") or ("5g" if suits_sequence else "ga")
        return named if named in ORDERS else "file"

    @staticmethod
    def idle_keys(values: Mapping[str, Any]) -> dict[str, str]:
        """The keys that would have no effect beside `values`, each with the reason."""
        construction = Code.construction(values)
        idle = {}
        if construction != "ga":
            idle["design_ebn0"] = 'it needs code.reliability = "ga"'
        if construction != "bec":
            idle["design_erasure"] = 'it needs code.reliability = "bec"'
        if construction != "file":
            idle["reliability_order"] = "it needs a file as code.reliability"
        if construction not in ("file", "frozen") and not values.get("pattern"):
            idle["index_base"] = "it needs a file as code.reliability, code.frozen or code.pattern"
        if construction == "frozen":
            idle["reliability"] = "code.frozen already gives the positions"
        if construction == "nr":
            derived = "with code.nr, TS 38.212 derives the code from code.payload and code.coded"
            idle |= {item.name: derived for item in fields(Code) if item.name not in (*_NR_KEYS, *idle)}
        elif values.get("pattern"):
            idle["bit_reversed"] = "code.pattern already gives the order of the bits sent"
        elif not values.get("coded"):
            idle["rate_matching"] = "it needs code.coded or code.pattern"
        if values.get("precoding_matrix"):
            idle.setdefault("precoder", "code.precoding_matrix already gives the precoder")
        if values.get("crc") == "none":
            idle.setdefault("crc_init", "the code has no CRC")
        if values.get("nr") != "dci":
            idle |= dict.fromkeys(("rnti", "any_rnti"), 'an RNTI masks only the CRC of code.nr = "dci"')
        return idle

    def _fill(self, **defaults: int) -> None:
        for name, value in defaults.items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, value)


@dataclass(frozen=True, kw_only=True)
class Decoder(Table):
    """The algorithm."""

    title = "decoder"
    list_size: int = key(8, int, limits=(1, 128))
    retries: int = key(0, int, limits=(0, MAX_RETRIES))
    strategy: str = key("flip", str, choices=("flip", "prune", "search"))
    waves: tuple[int, ...] = key((1,), str, parser=_wave_sizes)
    metric: str | FlipMetric | None = key(None, str, choices=("beta", "dscf", "llr", "genie"), takes_function=True)
    beta: str | None = key(None, str, is_path=True)
    beta_clip: float | None = key(None, float, limits=(0.5, 1e6))
    dscf_alpha: float = key(0.5, float, limits=(0.01, 10))
    depth: int = key(3, int, limits=(1, 8))
    costs: str | None = key(None, str, is_path=True)
    nodes: str = key("leaf", str, choices=("leaf", "fast"))
    node_size: int | None = key(None, int, limits=(1, 64), power_of_two=True)
    repetition_size: int | None = key(None, int, limits=(1, 64), power_of_two=True)
    rate1_forks: int = key(3, int, limits=(1, 31))
    spc_forks: int = key(3, int, limits=(1, 31))
    guard: bool = key(False, bool)
    early_stop: bool | None = key(None, bool)

    def __post_init__(self) -> None:
        super().__post_init__()
        if callable(self.metric):
            check_takes("decoder.metric", self.metric, "paths")
            if self.strategy != "flip":
                raise DlsclError('a function as decoder.metric ranks bits to flip: set decoder.strategy = "flip"')


@dataclass(frozen=True, kw_only=True)
class Arithmetic(Table):
    """Number formats. LLR widths include the sign."""

    title = "arithmetic"
    kind: str = key("fixed", str, choices=("fixed", "float"))
    channel_bits: int = key(6, int, limits=(2, 15))
    input_bits: int | None = key(None, int, limits=(2, 15))
    fraction_bits: int = key(1, int, limits=(0, 12))
    llr_bits: int = key(7, int, limits=(2, 15))
    metric_bits: int = key(8, int, limits=(2, 16))
    beta_fraction_bits: int = key(10, int, limits=(1, 16))

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, bits in (("llr_bits", self.llr_bits), ("input_bits", self.input_bits)):
            if bits is not None and bits < self.channel_bits:
                raise DlsclError(
                    f"arithmetic.{name} ({bits}) must be at least arithmetic.channel_bits ({self.channel_bits})"
                )


@dataclass(frozen=True, kw_only=True)
class Hardware(Table):
    """The size and the ports of the RTL."""

    title = "hardware"
    name: str = key("dlscl_decoder", str)
    architecture: str = key("core", str, choices=("core", "unrolled"))
    interval: int = key(1, int, limits=(1, 64), power_of_two=True)
    pes: int = key(16, int, limits=(1, 128), power_of_two=True)
    frames: int = key(1, int, limits=(1, 16))
    in_order: bool = key(True, bool)
    frames_per_unit: int = key(4, int, limits=(2, 16), power_of_two=True)
    word_unit: bool = key(False, bool)
    merge_f: bool = key(False, bool)
    codes: int | None = key(None, int, limits=(2, 16), power_of_two=True)
    max_length: int = key(4096, int, limits=(64, 4096), power_of_two=True)
    learned_tables: bool = key(True, bool)
    mac_lanes: int = key(4, int, limits=(1, 32), power_of_two=True)
    llrs_per_beat: int = key(8, int, limits=(1, 32), power_of_two=True)
    bits_per_beat: int = key(8, int, limits=(8, 64), power_of_two=True)
    coded_per_beat: int = key(32, int, limits=(8, 128), power_of_two=True)
    tag_bits: int = key(8, int, limits=(1, 32))
    clock_mhz: float | None = key(None, float, limits=(1, 2000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", self.name) or len(self.name) > 64:
            raise DlsclError(
                "hardware.name must be up to 64 letters, digits and single underscores, "
                f"starting with a letter, not {self.name!r}"
            )
        if reason := why_rejected(self.name):
            raise DlsclError(reason)
