"""Result files. The JSON file is also the checkpoint from which a run resumes."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from dlscl.channel import AXES, EBN0
from dlscl.design.description import Design
from dlscl.design.loading import portable_tables
from dlscl.errors import DlsclError
from dlscl.files.atomic import write_atomically
from dlscl.files.learned import read_json
from dlscl.files.opening import FilePath, readable
from dlscl.kernels.foreign import Traffic
from dlscl.link import PLAIN, Link
from dlscl_sim.montecarlo.csv_files import coded_bits_in, csv_text
from dlscl_sim.montecarlo.fingerprints import fingerprint
from dlscl_sim.montecarlo.points import LATER_KEYS, AnyPoint, FalsePassPoint, Point, is_possible

# False alarms have a format of their own, so that no reader of error rates can take one for the other.
FORMAT, FALSE_PASS_FORMAT, VERSION = "dlscl-results", "dlscl-false-passes", 1


@dataclass(frozen=True)
class Record:
    name: str
    design: dict[str, Any]
    fingerprint: str
    seed: int
    traffic: Traffic | None  # None for error rates
    points: list[AnyPoint]
    link: dict[str, str] = field(default_factory=dict)  # empty for BPSK over AWGN
    probes: dict[float, str] = field(default_factory=dict)  # by point, if a user's function takes part

    def to_dict(self) -> dict[str, Any]:
        head = {"format": FALSE_PASS_FORMAT if self.traffic else FORMAT, "version": VERSION}
        run = {"name": self.name, "design": self.design, "fingerprint": self.fingerprint, "seed": self.seed}
        probes = {"probes": {repr(value): digest for value, digest in self.probes.items()}} if self.probes else {}
        return head | run | self._received() | probes | {"points": [point.to_dict() for point in self.points]}

    def to_rows(self) -> list[dict[str, Any]]:
        # An array would not fit in a spreadsheet's cell; the JSON file has it.
        tables = {
            title: {
                key: "array" if isinstance(value, list | dict) and key != "waves" else value
                for key, value in table.items()
            }
            for title, table in self.design.items()
        }
        run = {"seed": self.seed, "name": self.name, "design": json.dumps(tables), "version": VERSION}
        rows = [point.to_dict() | self._received() | run for point in self.points]
        return [dict(sorted(row.items(), key=lambda pair: pair[0] in LATER_KEYS)) for row in rows]

    def _received(self) -> dict[str, Any]:
        return (asdict(self.traffic) if self.traffic else {}) | self.link


def record_of(design: Design, seed: int, traffic: Traffic | None, points: list[AnyPoint], link: Link = PLAIN) -> Record:
    digest = fingerprint(design, link)
    return Record(readable(design.name), portable_tables(design), digest, seed, traffic, points, link.to_dict())


def paths_of(output: FilePath) -> tuple[Path, Path]:
    """The JSON and the CSV file of an output that is named with either extension, or none."""
    path = Path(output)
    if not path.name or path.is_dir():
        raise DlsclError(f"the output {str(output)!r} must name a file, not a folder")
    stem = path.stem if path.suffix.lower() in (".json", ".csv") else path.name
    json_path, csv_path = (
        path if path.suffix.lower() == suffix else path.with_name(stem + suffix) for suffix in (".json", ".csv")
    )
    return json_path, csv_path


def write_record(output: FilePath, record: Record) -> None:
    json_path, csv_path = paths_of(output)
    write_atomically(json_path, json.dumps(record.to_dict(), indent=2) + "\n")
    write_atomically(csv_path, csv_text(record.to_rows()))


def read_record(path: FilePath) -> Record:
    document = read_json(path)
    if document is None or document.get("format") not in (FORMAT, FALSE_PASS_FORMAT):
        raise DlsclError(f"{path} is not a result file of `dlscl simulate`")
    if document.get("version") != VERSION:
        raise DlsclError(f"{path} has version {document.get('version')!r}; this dlscl reads version {VERSION}")
    try:
        traffic = _traffic(document) if document["format"] == FALSE_PASS_FORMAT else None
        name, design = str(document["name"]), dict(document["design"])
        unstated = dict.fromkeys(LATER_KEYS) | {"coded_bits": coded_bits_in(design)}
        points = [_point(FalsePassPoint if traffic else Point, unstated | row) for row in document["points"]]
        link: dict[str, str] = {key: str(document[key]) for key in ("channel", "modulation") if key in document}
        probes = {float(value): str(digest) for value, digest in dict(document.get("probes", {})).items()}
        return Record(name, design, document["fingerprint"], document["seed"], traffic, points, link, probes)
    except KeyError as error:
        raise DlsclError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise DlsclError(f"{path} is damaged: {error}") from None


def _traffic(document: dict[str, Any]) -> Traffic:
    received = document["received"]
    if received not in ("noise", "other", "rnti"):
        raise ValueError(f'"received" cannot be {received!r}')
    return Traffic(received, int(document["rnti"]) if received == "rnti" else None, float(document["scale"]))


def _point(kind: type[AnyPoint], row: dict[str, Any]) -> AnyPoint:
    axis = next((AXES[key] for key in AXES if key in row), EBN0)
    counts = {item.name: row[item.name] for item in fields(kind) if item.name not in ("ebn0_db", "axis")}
    point = kind(ebn0_db=float(row[axis.key]), axis=axis.key, **counts)
    if not is_possible(point):
        raise ValueError(f"the counts at {axis.at(point.ebn0_db)} are impossible")
    return point
