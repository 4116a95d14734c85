"""A training run from end to end."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from dlscl.arguments import checked
from dlscl.channel_losses import check_sign, warn_of_channel_losses
from dlscl.decoding.beta import DEFAULT_CLIP, Beta
from dlscl.decoding.inversion_costs import InversionCosts
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design, portable_tables
from dlscl.errors import DlsclError
from dlscl.files.learned import Learned, learned_document, write_learned
from dlscl.files.matrices import MAX_SIZE
from dlscl.files.opening import FilePath
from dlscl.kernels.chain import Chain, Failures
from dlscl.kernels.workers import Workers
from dlscl.link import Channel, Link
from dlscl.scaling import Scale
from dlscl.training.comparison import compare
from dlscl.training.recorded import LABELLING_LIST, LEAST_FAILURES, recorded_chunks, recorded_failures
from dlscl.training.samples import (
    HELD_OUT,
    PAPER_EBN0,
    TRAINING,
    Columns,
    collect,
    collect_failures,
    default_ebn0,
    first_errors,
    first_errors_of,
)
from dlscl.training.settings import BETA_ONLY, Settings

BETA_SAMPLES, COSTS_SAMPLES, HELD_OUT_SAMPLES = 2**18, 2**16, 2**14
MAX_SAMPLE_VALUES = 2**31

Progress = Callable[[str, int, int], None]


@dataclass(frozen=True, eq=False)
class Trained:
    """What `train` learned. `load_design` takes it as `decoder.beta` or `decoder.costs`, and `plot` draws a β."""

    _learned: Learned

    @property
    def summary(self) -> dict[str, Any]:
        """The settings, the size of a β, and the held-out comparison, as the file records them."""
        return self._learned.training

    @checked
    def save(self, path: FilePath) -> None:
        """Writes the file that `decoder.beta` or `decoder.costs` can name."""
        write_learned(path, self._learned)

    def to_dict(self) -> dict[str, Any]:
        """What that file holds."""
        return learned_document(self._learned)


class _Samples(NamedTuple):
    settings: Settings  # with the defaults that were taken
    training: Columns  # for β, those of `first_errors`; for costs, `Failures`
    held_out: Failures
    source: dict[str, str]  # for the record, unless it is BPSK over AWGN


@checked
def train(
    design: DesignLike,
    settings: Settings | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda stage, done, total: None,
    channel: Channel = "awgn",
    modulation: str = "bpsk",
    llrs: ArrayLike | FilePath | None = None,
    payloads: ArrayLike | FilePath | None = None,
    scale: Scale = 1.0,
    opposite_sign: bool = False,
) -> Trained:
    """Learns the design's β, or its inversion costs for "prune" or "search". Its present ones are not read.

    Failures are drawn on a `channel` and a `modulation` as `simulate` takes them, on `workers` local cores, by default
    all, or on the Dask cluster at `scheduler`. Or they come from recorded `llrs` `[frames, E]`, an array or a file,
    with `scale` and `opposite_sign` as for `decode`. Their `payloads` `[frames, A]` say what was sent; without them, a
    list of 32 finds out where it can. `progress` gets the stage, and how much of how much is done.
    """
    design, link = as_design(design), Link.of(channel, modulation)
    if llrs is None and (scale != 1 or opposite_sign):
        raise DlsclError("the scale and the sign apply to recorded LLRs: give those too")
    chunks = None if llrs is None else recorded_chunks(design, llrs, scale, opposite_sign)
    return train_on(design, settings, link, chunks, payloads, Workers(workers, scheduler), progress)


def train_on(
    design: Design,
    settings: Settings | None,
    link: Link,
    chunks: Iterable[np.ndarray] | None,
    payloads: ArrayLike | FilePath | None,
    workers: Workers,
    progress: Progress,
) -> Trained:
    """`train`, with any recorded LLRs as chunks of input LLRs."""
    if not isinstance(settings, Settings | None):
        raise DlsclError(f"the settings must be a Settings(...) of dlscl.training, not {settings!r}")
    settings, flips = settings or Settings(), design.decoder.strategy == "flip"
    count = settings.samples or (BETA_SAMPLES if flips else COSTS_SAMPLES)
    _check(design, settings, count)
    if chunks is None and payloads is not None:
        raise DlsclError("payloads belong to recorded LLRs: give those too")
    if chunks is not None and (settings.ebn0_db is not None or not link.is_plain):
        raise DlsclError("recorded LLRs have had their channel: give no Eb/N0, channel or modulation with them")
    searches = design.decoder.strategy == "search"
    # A search's first attempt would otherwise ask the present table whether it is done.
    plain = replace(design, decoder=replace(design.decoder, retries=0)) if searches else design
    if chunks is None:
        samples = _drawn(plain, settings, count, link, workers, progress)
    else:
        samples = _recorded(plain, settings, count, chunks, payloads, progress)
    table = _fit(design, samples, progress)
    record = _record(design, samples.settings, table) | samples.source
    record |= {"held_out_samples": len(samples.held_out.llrs), "held_out": compare(design, table, samples.held_out)}
    return Trained(
        Learned(table, design.polar.length, design.polar.information, design.numbers.scale, record, searches)
    )


def _drawn(
    design: Design, settings: Settings, count: int, link: Link, workers: Workers, progress: Progress
) -> _Samples:
    check_sign(design, link, PAPER_EBN0 if settings.ebn0_db is None else settings.ebn0_db)
    with workers as pool:
        ebn0_db = default_ebn0(design, settings.seed, link) if settings.ebn0_db is None else settings.ebn0_db
        warn_of_channel_losses(design, [ebn0_db], link)
        chain, unseen = (Chain(design, ebn0_db, settings.seed, stream=each, link=link) for each in (TRAINING, HELD_OUT))
        spare = min(count, HELD_OUT_SAMPLES)

        def collected(before: int, done: int) -> None:
            progress(f"collecting failures at {ebn0_db:g} dB", before + done, count + spare)

        work = first_errors if design.decoder.strategy == "flip" else Chain.failures
        training = collect(pool, work, chain, count, partial(collected, 0))
        held_out = collect_failures(pool, unseen, spare, partial(collected, count))
    return _Samples(replace(settings, ebn0_db=ebn0_db, samples=count), training, held_out, link.to_dict())


def _recorded(
    design: Design,
    settings: Settings,
    count: int,
    chunks: Iterable[np.ndarray],
    payloads: ArrayLike | FilePath | None,
    progress: Progress,
) -> _Samples:
    enough = max(count + min(count // 4, HELD_OUT_SAMPLES), LEAST_FAILURES)
    found = recorded_failures(design, chunks, payloads, enough, lambda done: progress("reading", done, enough))
    order = np.random.default_rng(settings.seed).permutation(len(found.llrs))
    spare = min(len(order) // 5, HELD_OUT_SAMPLES)
    held_out, rest = (Failures(*(column[rows] for column in found)) for rows in np.split(order, [spare]))
    training = first_errors_of(design, rest) if design.decoder.strategy == "flip" else rest
    source = {"channel": "recorded", "labels": f"a list of {LABELLING_LIST}" if payloads is None else "given"}
    return _Samples(replace(settings, samples=len(rest.llrs)), training, held_out, source)


def _fit(design: Design, samples: _Samples, progress: Progress) -> Beta | InversionCosts:
    import torch

    from dlscl.training.beta import fit_beta
    from dlscl.training.costs import fit_costs
    from dlscl.training.search import fit_search

    threads, report = torch.get_num_threads(), partial(progress, "fitting")
    torch.set_num_threads(1)  # the tensors are small, and the result must not depend on the number of cores
    try:
        if design.decoder.strategy != "flip":
            fit = fit_search if design.decoder.strategy == "search" else fit_costs
            return fit(design, Failures(*samples.training), samples.settings, report)
        magnitudes, labels = samples.training
        return fit_beta(design, magnitudes, labels, _clip(design), samples.settings, report)
    finally:
        torch.set_num_threads(threads)


def _check(design: Design, settings: Settings, count: int) -> None:
    if find_spec("torch") is None:
        raise DlsclError('training needs PyTorch: run `pip install ".[train]"` in the dlscl checkout')
    if not design.polar.check_bits and design.decoder.strategy != "search":
        raise DlsclError("training needs a CRC to tell which frames fail: set code.crc")
    if design.polar.length > MAX_SIZE:
        raise DlsclError(f"a learned table goes up to code.length = {MAX_SIZE}, not {design.polar.length}")
    if count * design.polar.length > MAX_SAMPLE_VALUES:
        raise DlsclError(f"at this length, samples may be at most {MAX_SAMPLE_VALUES // design.polar.length:,}")
    if design.decoder.strategy != "flip":
        for name in BETA_ONLY:
            if getattr(settings, name) != getattr(Settings, name):
                raise DlsclError(
                    f'{name} applies to a β, but with decoder.strategy = "{design.decoder.strategy}" costs are trained'
                )
    columns = min(settings.candidates or design.polar.length, len(design.polar.information))
    for name in ("entries", "mac_cycles"):
        if (getattr(settings, name) or columns) < columns:
            raise DlsclError(f"{name} must be at least {columns}, one for each candidate: raise it, or set candidates")


def _clip(design: Design) -> float:
    """The clip that the decoder will apply, in real units: on its grid, and no higher than its LLRs reach."""
    clip, numbers = design.decoder.beta_clip or DEFAULT_CLIP, design.numbers
    if design.arithmetic.kind == "float":
        return clip
    return Beta(np.empty(0), np.empty(0), clip).clip_steps(numbers.scale, numbers.llr_limit) / numbers.scale


def _record(design: Design, settings: Settings, table: Beta | InversionCosts) -> dict[str, Any]:
    chosen = {name: value for name, value in asdict(settings).items() if value is not None}
    tables = portable_tables(design)
    record: dict[str, Any] = {
        "settings": {name: value for name, value in chosen.items() if isinstance(table, Beta) or name not in BETA_ONLY},
        "decoder": {name: value for name, value in tables["decoder"].items() if name not in ("beta", "costs")},
        "arithmetic": tables["arithmetic"],
    }
    if isinstance(table, Beta):
        record |= {"entries": int(np.count_nonzero(table.matrix)), "candidates": len(table.candidates)}
    return record
