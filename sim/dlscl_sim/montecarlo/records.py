"""Result files. The JSON file is also the checkpoint from which a run resumes."""

import csv
import io
import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from dlscl.design.description import Design
from dlscl.errors import DlsclError
from dlscl.files.atomic import write_atomically
from dlscl.files.learned import read_json
from dlscl.files.opening import FilePath
from dlscl_sim.montecarlo.fingerprints import fingerprint
from dlscl_sim.montecarlo.points import Point

FORMAT, VERSION = "dlscl-results", 1


@dataclass(frozen=True)
class Record:
    name: str
    design: dict[str, Any]
    fingerprint: str
    seed: int
    points: list[Point]

    def to_dict(self) -> dict[str, Any]:
        points = [point.to_dict() for point in self.points]
        return {"format": FORMAT, "version": VERSION} | vars(self) | {"points": points}


def record_of(design: Design, seed: int, points: list[Point]) -> Record:
    return Record(design.name, design.to_dict(), fingerprint(design), seed, points)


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
    run = {"seed": record.seed, "name": record.name, "design": json.dumps(record.design), "version": VERSION}
    rows = [point.to_dict() | run for point in record.points]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    write_atomically(csv_path, text.getvalue())


def read_record(path: FilePath) -> Record:
    document = read_json(path)
    if document is None or document.get("format") != FORMAT:
        raise DlsclError(f"{path} is not a result file of `dlscl simulate`")
    if document.get("version") != VERSION:
        raise DlsclError(f"{path} has version {document.get('version')!r}; this dlscl reads version {VERSION}")
    try:
        points = [_point(row) for row in document["points"]]
        return Record(
            str(document["name"]), dict(document["design"]), document["fingerprint"], document["seed"], points
        )
    except KeyError as error:
        raise DlsclError(f"{path} is damaged: {error} is missing") from None
    except (TypeError, ValueError, OverflowError) as error:
        raise DlsclError(f"{path} is damaged: {error}") from None


def _point(row: dict[str, Any]) -> Point:
    counts = {item.name: row[item.name] for item in fields(Point) if item.name != "ebn0_db"}
    point = Point(ebn0_db=float(row["ebn0_db"]), **counts)
    if not all(type(count) is int and count >= 0 for count in counts.values()) or point.frame_errors > point.frames:
        raise ValueError(f"the counts at {point.ebn0_db:g} dB are impossible")
    return point
