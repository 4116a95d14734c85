"""Simulating a design at several Eb/N0."""

from collections.abc import Callable, Iterable
from contextlib import closing
from numbers import Integral
from typing import Any, overload

from dlscl.arguments import checked
from dlscl.channel import EBN0
from dlscl.channel_losses import check_sign, warn_of_channel_losses
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design
from dlscl.errors import DlsclError
from dlscl.files.opening import FilePath
from dlscl.kernels.chain import Chain
from dlscl.kernels.foreign import ForeignChain, Traffic
from dlscl.kernels.workers import Workers
from dlscl.link import PLAIN, Channel, Link
from dlscl_sim.montecarlo.checkpoint import Checkpoint
from dlscl_sim.montecarlo.points import AnyPoint, FalsePassPoint, Point, events, with_counts
from dlscl_sim.montecarlo.ranges import ebn0_values
from dlscl_sim.montecarlo.width_trial import warn_of_narrow_widths

DEFAULT_ERRORS, DEFAULT_MAX_FRAMES = 100, 10**8
MAX_FRAMES = 10**14  # below it, no two samples share a random number


@overload
def simulate(
    design: DesignLike, ebn0_db: float | Iterable[float], *, false_passes: None = None, **options: Any
) -> list[Point]: ...
@overload
def simulate(
    design: DesignLike, ebn0_db: float | Iterable[float], *, false_passes: str | int, **options: Any
) -> list[FalsePassPoint]: ...
@checked  # type: ignore[misc]  # the overloads only tell the two kinds of result apart
def simulate(
    design: DesignLike,
    ebn0_db: float | Iterable[float],
    *,
    errors: int = DEFAULT_ERRORS,
    max_frames: int = DEFAULT_MAX_FRAMES,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    output: FilePath | None = None,
    progress: Callable[[Any], None] = lambda point: None,
    false_passes: str | int | None = None,
    scale: float = 1.0,
    channel: Channel = "awgn",
    modulation: str = "bpsk",
) -> list[Point] | list[FalsePassPoint]:
    """Runs each Eb/N0 until it has `errors` frame errors or `max_frames` frames.

    The work goes to `workers` local cores, by default all, or to the Dask cluster at `scheduler`; the counts do not
    depend on either. `output` names a JSON and a CSV file, which are kept up to date and resumed from if they exist.
    `progress` gets the point after each chunk of frames.

    `channel` is "awgn" or "rayleigh", and `modulation` is "bpsk", "qpsk", "16qam", "64qam" or "256qam". Or `channel` is
    a function `(codewords, ebn0_db, rng)` that turns bits `[frames, E]` into LLRs and draws all its noise from `rng`.
    With "bsc" or "bec", the values of `ebn0_db` are the channel's crossover or erasure probabilities.

    With `false_passes`, the decoder gets frames that are not meant for it: "noise", an "other" user's signal, or DCIs
    for the RNTI that is given. Their LLRs are multiplied by `scale`, and `errors` counts those that pass.
    """
    design, link = as_design(design), Link.of(channel, modulation, any_axis=True)
    values = ebn0_values(ebn0_db, link.axis)
    traffic = traffic_of(design, false_passes, scale)
    if (callable(channel) or link.axis != EBN0) and traffic and traffic.received == "noise":
        raise DlsclError('this channel always gets a signal: measure its false passes on "other" or an RNTI')
    Workers(workers, scheduler).check_memory(design)
    check_sign(design, link, max(values))
    # Any other scale is there to see what saturation or rounding does.
    if scale == 1 and not warn_of_channel_losses(design, values, link) and traffic is None:
        warn_of_narrow_widths(design, values, link)
    return measure(design, values, traffic, errors, max_frames, progress, seed, workers, scheduler, output, link)


def traffic_of(design: Design, false_passes: str | int | None, scale: float) -> Traffic | None:
    """What these arguments of `simulate` ask for; None stands for error rates."""
    if false_passes is not None:
        return Traffic.checked(design, false_passes, scale)
    if scale != 1:
        raise DlsclError("the scale applies only to false passes: error rates are measured on true LLRs")
    return None


def measure(
    design: Design,
    values: list[float],
    traffic: Traffic | None,
    errors: int,
    max_frames: int,
    progress: Callable[[Any], None],
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    output: FilePath | None = None,
    link: Link = PLAIN,
) -> list[Any]:
    """`simulate` with no warnings, for a search that passes through Eb/N0 that nobody asked for."""
    _check("errors", errors, 1, MAX_FRAMES)
    _check("max_frames", max_frames, 1, MAX_FRAMES)
    _check("seed", seed, 0, 2**63 - 1)
    seed = int(seed)
    with Checkpoint(design, seed, traffic, output, link) as checkpoint, Workers(workers, scheduler) as pool:
        for value in values:
            point = checkpoint.points.get(value) or _empty_point(design, value, traffic, link)
            checkpoint.update(point)
            progress(point)
            if events(point) >= errors:
                continue
            chain = (
                ForeignChain(design, value, seed, traffic, link) if traffic else Chain(design, value, seed, link=link)
            )
            with closing(pool.map(Chain.count, chain, chain.chunks(point.frames, int(max_frames)))) as results:
                for _, counts in results:
                    point = with_counts(point, counts)
                    checkpoint.update(point)
                    progress(point)
                    if events(point) >= errors:
                        break
        return [checkpoint.points[value] for value in values]


def _empty_point(design: Design, ebn0_db: float, traffic: Traffic | None, link: Link) -> AnyPoint:
    if traffic:
        return FalsePassPoint(ebn0_db=ebn0_db, axis=link.axis.key, crc_bits=design.polar.check_bits)
    return Point(
        ebn0_db=ebn0_db,
        axis=link.axis.key,
        payload_bits=design.scheme.payload_bits,
        coded_bits=design.scheme.coded_bits,
        ml_errors=0 if link.has_likelihoods else None,
        operations=0,
    )


def _check(name: str, value: int, low: int, high: int) -> None:
    if not isinstance(value, Integral) or not low <= value <= high:
        raise DlsclError(f"{name} must be a whole number from {low} to {high:.0e}, not {value!r}")
