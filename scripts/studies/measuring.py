"""Simulations that are kept in build/, so that a study resumes and studies share their work."""

from collections.abc import Iterable

from dlscl.design.description import Design
from dlscl_sim.montecarlo import Point, simulate
from dlscl_sim.montecarlo.crossing import required_ebn0
from dlscl_sim.montecarlo.fingerprints import fingerprint
from scripts.studies.publishing import ROOT

FLOAT: dict[str, object] = {"arithmetic.kind": "float"}
PLAIN: dict[str, object] = {"decoder.retries": 0}
UNLIMITED = 10**12


def curve(design: Design, ebn0_db: Iterable[float], errors: int) -> list[Point]:
    output = ROOT / "build" / "studies" / f"{design.name}-{fingerprint(design)[:8]}-{errors}"
    return simulate(design, ebn0_db, errors=errors, max_frames=UNLIMITED, output=output)


def on_frames(design: Design, ebn0_db: float, frames: int) -> Point:
    """A fixed number of frames, so that the designs of one code meet the same noise."""
    output = ROOT / "build" / "studies" / f"{design.name}-{fingerprint(design)[:8]}-{frames}-frames"
    return simulate(design, ebn0_db, errors=UNLIMITED, max_frames=frames, output=output)[0]


def needed(design: Design, fer: float, errors: int) -> float:
    """The Eb/N0 for an FER."""
    output = ROOT / "build" / "studies" / f"{design.name}-{fingerprint(design)[:8]}-{fer}-{errors}"
    value = required_ebn0(design, fer, errors=errors, output=output)
    if value is None:
        raise ValueError(f"{design.name} never reaches an FER of {fer}")
    return value
