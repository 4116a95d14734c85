"""Presets, design files and overrides."""

import difflib
import os
import re
import reprlib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext
from dataclasses import fields
from functools import cache
from pathlib import Path
from typing import Any

from dlscl.arguments import checked
from dlscl.codes.crc import misreading
from dlscl.design.description import Design
from dlscl.design.idle_keys import idle_keys
from dlscl.design.module_names import why_reserved
from dlscl.design.sections import Arithmetic, Code, Decoder, Hardware
from dlscl.design.toml_text import parse_value, read_toml
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.held import Held

FORMAT = 1
PRESETS = Path(__file__).parent / "presets"
TABLES: dict[str, Any] = {table.title: table for table in (Code, Decoder, Arithmetic, Hardware)}
RULES = {f"{title}.{item.name}": item.metadata["rule"] for title, table in TABLES.items() for item in fields(table)}

_DEFAULTS = {f"{title}.{item.name}": item.default for title, table in TABLES.items() for item in fields(table)}
# No decoder has a use for all of these, but every release writes them when it stores a whole design.
_ALWAYS_WRITTEN = {
    *(
        f"decoder.{name}"
        for name in ("retries", "strategy", "dscf_alpha", "depth", "nodes", "rate1_forks", "spc_forks")
    ),
    *(f"arithmetic.{name}" for name in ("kind", "llr_bits", "metric_bits", "beta_fraction_bits")),
}
_DOUBTS: dict[str, Callable[[Any], str | None]] = {"code.crc": misreading, "hardware.name": why_reserved}
_SHIPPED_PREFIX = "preset:"
_INSTALLED_TABLE = re.compile(r".*[/\\]dlscl[/\\]design[/\\]presets[/\\]([\w-]+\.(?:beta|costs)\.json)")

Values = dict[str, Any]  # by "table.key"; None stands for the default
DesignLike = Design | str | os.PathLike[str] | Mapping[str, Any]  # what `load_design` takes


@checked
def preset_names() -> list[str]:
    """The names that `load_design` takes in place of a file."""
    return sorted(path.stem for path in PRESETS.glob("*.toml"))


def preset_summary(name: str) -> str:
    """A preset's description in one line."""
    return _preset_path(name).read_text(encoding="utf-8").partition("\n")[0].lstrip("# ")


@checked
def load_design(source: DesignLike, overrides: Mapping[str, Any] | Iterable[str] = ()) -> Design:
    """The design of a preset's name, a TOML file, tables as a dictionary, or another design.

    `overrides` is `{"decoder.retries": 1}` or `["decoder.retries=1"]`. None, or nothing after "=", restores a default.
    A key that names a file also takes an array, and `decoder.beta` and `decoder.costs` take what `train` returns.
    `decoder.metric` takes a function of `FailedPaths`. A key that is set but has no effect gets a `DlsclWarning`.
    """
    return _warned(*_load(source, overrides), {})


def load_for_training(source: DesignLike, overrides: Iterable[str]) -> Design:
    """`load_design`, which judges the keys as if the design had retries and the table that `train` will make."""
    design, chosen = _load(source, overrides)
    table = "decoder.beta" if design.decoder.strategy == "flip" else "decoder.costs"
    return _warned(design, chosen, {"decoder.retries": 1, table: "trained", "decoder.metric": None})


def varied(design: DesignLike, overrides: Mapping[str, Any]) -> Design:
    """`load_design` for keys that dlscl sets itself, which may well have no effect."""
    return _load(design, overrides)[0]


def idle_keys_of(design: Design) -> dict[str, str]:
    """The keys that have no effect on this design, as "table.key", each with the reason."""
    return idle_keys(_values(design))


def _warned(design: Design, chosen: list[str], assumed: Values) -> Design:
    idle = idle_keys_of(design)
    for key in chosen:
        if key in idle and key in idle_keys(_values(design) | assumed):
            warnings.warn(f"{key} has no effect: {idle[key]}", DlsclWarning, stacklevel=4)
    return design


def _load(source: DesignLike, overrides: Mapping[str, Any] | Iterable[str]) -> tuple[Design, list[str]]:
    """The design, and the keys that its user chose."""
    if isinstance(source, Design):
        name, values, own = source.name, _values(source), Values()
    elif isinstance(source, Mapping):
        name, (values, own) = "design", _document(source, Path())
    else:
        path = _locate(source)
        name, (values, own) = path.stem, _file(path)
    # A file answers only for itself: an override may switch off what it sets up.
    idle = idle_keys(_DEFAULTS | {key: value for key, value in values.items() if value is not None})
    own = {key: value for key, value in own.items() if key in idle}
    if isinstance(overrides, str):
        overrides = [overrides]
    if not isinstance(overrides, Iterable):
        raise DlsclError(f'overrides must be a dictionary such as {{"decoder.retries": 1}}, not {overrides!r}')
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_parse_override, overrides)
    changes = dict(_cleaned(key, value, Path()) for key, value in pairs)
    values = _layered(values, changes)
    # A file, or tables as whole as `to_dict` gives them, may have been stored before such values were refused.
    is_stored = not isinstance(source, Mapping) or TABLES.keys() <= source.keys()
    doubts = {key: doubt for key, ask in _DOUBTS.items() if key in values and (doubt := ask(values[key] or ""))}
    for key, doubt in doubts.items():
        if key in changes or not is_stored:
            raise DlsclError(doubt)
    tables = {title: table(**_table(values, title)) for title, table in TABLES.items()}
    has_warned = isinstance(source, Design) and tables["code"] == source.code
    with warnings.catch_warnings(action="ignore", category=DlsclWarning) if has_warned else nullcontext():
        design = Design(name=name, **tables)
    for doubt in () if isinstance(source, Design) else doubts.values():
        warnings.warn(f"{doubt}. The stored design is taken as it stands", DlsclWarning, stacklevel=4)
    return design, [key for key, value in (own | changes).items() if value is not None]


def as_design(source: DesignLike) -> Design:
    """What a public call does with its `design`."""
    if isinstance(source, Design):
        return source
    return _preset(source) if isinstance(source, str) and source in _preset_set() else load_design(source)


# A preset never changes, so a call for each frame need not read it again.
_preset_set = cache(lambda: frozenset(preset_names()))
_preset = cache(load_design)


def portable_tables(design: Design) -> dict[str, dict[str, Any]]:
    """`design.to_dict()`, with a shipped β or costs file named as "preset:NAME", which loads on any machine."""
    tables = design.to_dict()
    if callable(design.decoder.metric):
        tables["decoder"]["metric"] = design.flip_metric
    for item in ("beta", "costs"):
        path = Path(getattr(design.decoder, item) or "").resolve()
        if path.parent == PRESETS.resolve() and path.name.endswith(f".{item}.json"):
            tables["decoder"][item] = _SHIPPED_PREFIX + path.name.removesuffix(f".{item}.json")
    return tables


def storable_tables(design: Design) -> dict[str, dict[str, Any]]:
    """`design.to_dict()` for hardware, which has no use for a metric that is a function. No file can hold one."""
    tables = design.to_dict()
    if callable(design.decoder.metric):
        del tables["decoder"]["metric"]
    return tables


def design_files(design: Design, source: str | os.PathLike[str] | None = None) -> list[Path]:
    """The files that a design names, and its own file if `source`, as given to `load_design`, is known."""
    files = [] if source is None else [_locate(source)]
    return files + [Path(value) for value in named_inputs(design).values() if not isinstance(value, Held)]


def named_inputs(design: Design) -> dict[str, str]:
    """The paths and held arrays of a design, by "table.key"."""
    values = _values(design).items()
    return {key: value for key, value in values if RULES[key].is_path and value not in (None, *RULES[key].choices)}


def _values(design: Design) -> Values:
    return {f"{title}.{key}": value for title in TABLES for key, value in vars(getattr(design, title)).items()}


def _locate(source: str | os.PathLike[str]) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise DlsclError(f"a design is a preset's name, a TOML file or a dictionary, not {reprlib.repr(source)}")
    text = os.fspath(source)
    if isinstance(source, str) and text.lower() in preset_names():
        return _preset_path(text)
    if os.path.exists(text) or Path(text).suffix.lower() == ".toml" or os.sep in text:
        return Path(text)
    return _preset_path(text)


def _preset_path(name: Any) -> Path:
    names, wanted = preset_names(), str(name).strip().lower()
    if wanted not in names:
        raise DlsclError(f"there is no preset {name!r}{_suggestion(wanted, names)} The presets are {', '.join(names)}")
    return PRESETS / f"{wanted}.toml"


def _file(path: Path) -> tuple[Values, Values]:
    document = read_toml(path)
    if not document:
        raise DlsclError(f"{path} sets no key")
    try:
        values, own = _document(document, path.parent)
    except DlsclError as error:
        raise DlsclError(f"{path}: {error}") from None
    return values, {} if path.parent == PRESETS else own


def _document(document: Mapping[str, Any], folder: Path) -> tuple[Values, Values]:
    """All values, and those of them that a user wrote here."""
    top = {str(name).lower(): value for name, value in document.items()}
    if top.get("format", FORMAT) != FORMAT:
        raise DlsclError(f"format = {top['format']!r} is unknown: this version of dlscl reads format {FORMAT}")
    own: Values = {}
    for key, value in (_cleaned(*pair, folder) for pair in _pairs(document)):
        if key in own:
            raise DlsclError(f"{key} is set twice")
        own[key] = value
    values = _layered(_file(_preset_path(top["preset"]))[0] if "preset" in top else {}, own)
    return values, {} if own.keys() >= _ALWAYS_WRITTEN else own


def _pairs(document: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, content in document.items():
        title = str(name).lower()
        if title in ("format", "preset"):
            continue
        if not isinstance(content, Mapping):
            if title in TABLES:
                raise DlsclError(f"{title} must be a table, as in [{title}]")
            yield title, content
        elif title in TABLES:
            yield from ((f"{title}.{key}", value) for key, value in content.items())
        else:
            raise DlsclError(f"unknown table [{name}]{_suggestion(title, TABLES)} The tables are {', '.join(TABLES)}")


def _cleaned(name: str, value: Any, folder: Path) -> tuple[str, Any]:
    key = _known(name)
    rule = RULES[key]
    if value is None:
        return key, None
    if isinstance(value, str) and str not in rule.types:
        value = parse_value(value)
    value = rule.clean(key, value)
    if rule.is_path and value not in rule.choices and not isinstance(value, Held):
        value = str(_named_file(key, value, folder).absolute())
    return key, value


def _named_file(key: str, value: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(value)
    if os.path.exists(path):
        return path
    if value.lower().startswith(_SHIPPED_PREFIX):
        return _shipped_table(key, value[len(_SHIPPED_PREFIX) :])
    # The results of version 0.1 name a shipped table by its path in the installation that wrote them.
    if (installed := _INSTALLED_TABLE.fullmatch(value)) and (PRESETS / installed[1]).exists():
        return PRESETS / installed[1]
    return folder / value.replace("\\", "/")


def _shipped_table(key: str, preset: str) -> Path:
    suffix, wanted = f".{key.partition('.')[2]}.json", preset.strip().lower()
    owners = sorted(path.name.removesuffix(suffix) for path in PRESETS.glob(f"*{suffix}"))
    if wanted not in owners:
        raise DlsclError(f"{key}: no preset {preset!r} ships such a file; those that do: {', '.join(owners) or 'none'}")
    return PRESETS / f"{wanted}{suffix}"


def _known(name: str) -> str:
    key = str(name).strip().lower()
    if key in RULES:
        return key
    bare = key.rpartition(".")[2]
    if bare in ("format", "preset"):
        raise DlsclError(f"{bare} belongs at the top of a design file, before any table")
    by_bare_name = {known.partition(".")[2]: known for known in RULES}
    near = difflib.get_close_matches(bare, by_bare_name, 1)
    nearest = by_bare_name[near[0]] if near else difflib.get_close_matches(key, RULES, 1, 0)[0]
    raise DlsclError(f"unknown key {name}; did you mean {nearest}?")


def _suggestion(word: str, known: Iterable[str]) -> str:
    near = difflib.get_close_matches(word, list(known), 1)
    return f"; did you mean {near[0]}?" if near else "."


def _layered(below: Values, above: Values) -> Values:
    """`above` over `below`. Where it changes the kind of code, the keys below that no longer apply are dropped."""
    inherited = dict(below)
    if above.get("code.reliability"):
        inherited.pop("code.frozen", None)
    if above.get("code.precoder"):
        inherited.pop("code.precoding_matrix", None)
    if above.get("code.pattern"):
        inherited.pop("code.coded", None)
    before, after = _table(below, "code"), _table(inherited | above, "code")
    stale = Code.idle_keys(after).keys() - Code.idle_keys(before).keys()
    if after.get("nr") == "bch" != before.get("nr"):
        stale |= {"payload", "coded"}
    if Code.construction(after) != "nr" == Code.construction(before):
        inherited.pop("arithmetic.input_bits", None)
        stale.add("coded")
    if Code.construction(after) == "nr" != Code.construction(before):
        stale.add("coded")
    if any(before.get(name) != after.get(name) for name in ("reliability", "frozen") if name in before):
        stale |= {"reliability_order", "index_base"}  # they describe the file that is being replaced
    return {key: value for key, value in inherited.items() if key.removeprefix("code.") not in stale} | above


def _table(values: Values, title: str) -> dict[str, Any]:
    prefix = f"{title}."
    return {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix) and v is not None}


def _parse_override(text: str) -> tuple[str, str | None]:
    key, equals, value = str(text).partition("=")
    if not equals:
        raise DlsclError(f"an override has the form table.key=value, such as decoder.retries=4, not {text!r}")
    value = value.strip()
    if len(value) > 1 and value[0] == value[-1] and value[0] in "\"'":
        value = value[1:-1]
    return key, value or None
