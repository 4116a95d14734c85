"""What each choice of word widths loses against floating point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from dlscl.arguments import checked
from dlscl.channel_losses import warn_of_channel_losses
from dlscl.design.loading import DesignLike, as_design
from dlscl.errors import DlsclError
from dlscl_sim.montecarlo.crossing import HIGHEST_DB, LOWEST_DB, STEP_DB, required_ebn0
from dlscl_sim.montecarlo.points import Point
from dlscl_sim.montecarlo.width_choices import WIDTHS, choices_of, with_widths

DEFAULT_FER, DEFAULT_ERRORS = 1e-3, 500


@checked
def sweep_widths(
    design: DesignLike,
    widths: Mapping[str, Sequence[int]] | None = None,
    *,
    fer: float = DEFAULT_FER,
    errors: int = DEFAULT_ERRORS,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, Point], None] = lambda choice, point: None,
) -> list[dict[str, Any]]:
    """The Eb/N0 that each combination of `widths`, such as `{"llr_bits": [6, 7]}`, needs for `fer`.

    With no `widths`, the design's own, and each one a bit narrower. The first row is floating point. A row holds
    `kind`, the four widths, `ebn0_db` and `loss_db`; the last two are None where an error floor lies above `fer`.
    """
    design = as_design(design)
    if not 1e-9 <= fer <= 0.5:
        raise DlsclError(f"the FER to compare at must be from 1e-9 to 0.5, not {fer:g}")
    if errors < 10:
        raise DlsclError(f"a sweep needs at least 10 errors a point, not {errors}")
    tables = [with_widths(design.arithmetic, choice) for choice in choices_of(design, widths or {})]

    def measure(label: str, table: Any, start_db: float) -> float | None:
        return required_ebn0(
            replace(design, arithmetic=table),
            fer,
            errors=errors,
            start_db=start_db,
            progress=partial(progress, label),
            seed=seed,
            workers=workers,
            scheduler=scheduler,
        )

    ideal = measure("float", replace(design.arithmetic, kind="float"), 0.0)
    if ideal is None:
        raise DlsclError(f"even in floating point the FER does not cross {fer:g} from {LOWEST_DB} to {HIGHEST_DB} dB")
    rows: list[dict[str, Any]] = [{"kind": "float", **dict.fromkeys(WIDTHS), "ebn0_db": ideal, "loss_db": 0.0}]
    for table in tables:
        choice = {name: getattr(table, name) for name in WIDTHS}
        label = "/".join(map(str, choice.values()))
        needed = measure(label, table, round(ideal / STEP_DB) * STEP_DB)
        working_point = ideal if needed is None else needed
        warn_of_channel_losses(replace(design, arithmetic=table), [working_point], where=f"with widths {label} ")
        rows.append(
            {"kind": "fixed", **choice, "ebn0_db": needed, "loss_db": None if needed is None else needed - ideal}
        )
    return rows
