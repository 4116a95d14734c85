"""A training run from end to end."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np

from dlscl.channel_losses import warn_of_channel_losses
from dlscl.decoding.beta import DEFAULT_CLIP, Beta
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.errors import DlsclError
from dlscl.files.learned import Learned, write_learned
from dlscl.files.opening import FilePath
from dlscl.kernels.chain import Chain
from dlscl.kernels.workers import Workers
from dlscl.training.comparison import compare
from dlscl.training.samples import HELD_OUT, TRAINING, collect, collect_failures, default_ebn0, first_errors
from dlscl.training.settings import BETA_ONLY, Settings

if TYPE_CHECKING:
    from dlscl.design.description import Design

BETA_SAMPLES, COSTS_SAMPLES, HELD_OUT_SAMPLES = 2**18, 2**16, 2**14
MAX_SAMPLE_VALUES = 2**31


@dataclass(frozen=True, eq=False)
class Trained:
    """What `train` learned."""

    _learned: Learned

    @property
    def summary(self) -> dict[str, Any]:
        """The settings, the size of a β, and the held-out comparison, as the file records them."""
        return self._learned.training

    def save(self, path: FilePath) -> None:
        """Writes the file that `decoder.beta` or `decoder.costs` can name."""
        write_learned(path, self._learned)


def train(
    design: "Design",
    settings: Settings | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> Trained:
    """Learns the design's β, or its inversion costs if its strategy is "prune". Its present ones are not read.

    Failures are collected on `workers` local cores, by default all, or on the Dask cluster at `scheduler`.
    """
    settings, flips = settings or Settings(), design.decoder.strategy == "flip"
    count = settings.samples or (BETA_SAMPLES if flips else COSTS_SAMPLES)
    _check(design, settings, count)
    with Workers(workers, scheduler) as pool:
        ebn0_db = default_ebn0(design, settings.seed) if settings.ebn0_db is None else settings.ebn0_db
        warn_of_channel_losses(design, [ebn0_db])
        settings = replace(settings, ebn0_db=ebn0_db, samples=count)
        chain, unseen = (Chain(design, ebn0_db, settings.seed, stream=stream) for stream in (TRAINING, HELD_OUT))
        spare = min(count, HELD_OUT_SAMPLES)

        def collected(before: int, done: int) -> None:
            progress(f"collecting failures at {ebn0_db:g} dB", before + done, count + spare)

        if flips:
            magnitudes, labels = collect(pool, first_errors, chain, count, partial(collected, 0))
        else:
            failures = collect_failures(pool, chain, count, partial(collected, 0))
        held_out = collect_failures(pool, unseen, spare, partial(collected, count))

    import torch

    from dlscl.training.beta import fit_beta
    from dlscl.training.costs import fit_costs

    threads = torch.get_num_threads()
    torch.set_num_threads(1)  # the tensors are small, and the result must not depend on the number of cores
    try:
        table: Beta | InversionCosts
        if flips:
            table = fit_beta(design, magnitudes, labels, _clip(design), settings, partial(progress, "fitting"))
        else:
            table = fit_costs(design, failures, settings, partial(progress, "fitting"))
    finally:
        torch.set_num_threads(threads)
    record = _record(design, settings, table) | {
        "held_out_samples": spare,
        "held_out": compare(design, table, held_out),
    }
    return Trained(Learned(table, design.polar.length, design.polar.information, design.numbers.scale, record))


def _check(design: "Design", settings: Settings, count: int) -> None:
    if find_spec("torch") is None:
        raise DlsclError('training needs PyTorch: run `pip install ".[train]"` in the dlscl checkout')
    if not design.polar.check_bits:
        raise DlsclError("training needs a CRC to tell which frames fail: set code.crc")
    if count * design.polar.length > MAX_SAMPLE_VALUES:
        raise DlsclError(f"at this length, samples may be at most {MAX_SAMPLE_VALUES // design.polar.length:,}")
    if design.decoder.strategy == "prune":
        for name in BETA_ONLY:
            if getattr(settings, name) != getattr(Settings, name):
                raise DlsclError(f'{name} applies to a β, but with decoder.strategy = "prune" costs are trained')
    columns = min(settings.candidates or design.polar.length, len(design.polar.information))
    for name in ("entries", "mac_cycles"):
        if (getattr(settings, name) or columns) < columns:
            raise DlsclError(f"{name} must be at least {columns}, one for each candidate: raise it, or set candidates")


def _clip(design: "Design") -> float:
    """The clip that the decoder will apply, in real units: on its grid, and no higher than its LLRs reach."""
    clip, numbers = design.decoder.beta_clip or DEFAULT_CLIP, design.numbers
    if design.arithmetic.kind == "float":
        return clip
    return Beta(np.empty(0), np.empty(0), clip).clip_steps(numbers.scale, numbers.llr_limit) / numbers.scale


def _record(design: "Design", settings: Settings, table: Beta | InversionCosts) -> dict[str, Any]:
    chosen = {name: value for name, value in asdict(settings).items() if value is not None}
    tables = design.to_dict()
    record: dict[str, Any] = {
        "settings": {name: value for name, value in chosen.items() if isinstance(table, Beta) or name not in BETA_ONLY},
        "decoder": {name: value for name, value in tables["decoder"].items() if name not in ("beta", "costs")},
        "arithmetic": tables["arithmetic"],
    }
    if isinstance(table, Beta):
        record |= {"entries": int(np.count_nonzero(table.matrix)), "candidates": len(table.candidates)}
    return record
