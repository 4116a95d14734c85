"""Finding the Eb/N0 at which a design reaches a given frame error rate."""

from collections.abc import Callable
from typing import Any

from dlscl.design.description import Design
from dlscl_sim.montecarlo.points import Point, ebn0_at
from dlscl_sim.montecarlo.ranges import checked_ebn0
from dlscl_sim.montecarlo.runner import measure

STEP_DB = 0.25
LOWEST_DB, HIGHEST_DB = -10.0, 20.0
SCOUTING_ERRORS = 20


def required_ebn0(
    design: Design,
    fer: float,
    *,
    errors: int,
    start_db: float = 0.0,
    progress: Callable[[Point], None] = lambda point: None,
    **run: Any,
) -> float | None:
    """Interpolates between the two points of a 0.25 dB grid that lie around `fer`; None if it is never reached.

    Both get `errors / fer` frames. All designs of one code thus meet the same noise, and the differences between
    them are much more precise than each figure alone. `run` holds options of `simulate`.
    """

    def bracket(value: float, step: float, wanted: int, options: dict[str, Any]) -> dict[float, float]:
        curve: dict[float, float] = {}
        frames = round(wanted / fer)
        while LOWEST_DB <= value <= HIGHEST_DB and value not in curve:
            point = measure(design, checked_ebn0([value]), None, 8 * wanted, frames, progress, **options)[0]
            curve[value] = max(point.frame_errors, 0.5) / point.frames
            value += step if curve[value] >= fer else -step
        return curve

    rough = ebn0_at(bracket(start_db, 2 * STEP_DB, SCOUTING_ERRORS, run | {"output": None}).items(), fer)
    if rough is None:
        return None
    return ebn0_at(bracket(round(rough / STEP_DB) * STEP_DB, STEP_DB, errors, run).items(), fer)
