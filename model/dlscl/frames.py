"""Encoding, sending and decoding a user's frames."""

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from dlscl.arguments import checked
from dlscl.batching import batched, batched_result, without_tensor
from dlscl.decoding.results import Decoded, joined
from dlscl.design.description import Design
from dlscl.design.loading import DesignLike, as_design
from dlscl.diagnosis import Diagnosis
from dlscl.errors import ComplexValuesError, DlsclError
from dlscl.files.frame_reader import CHUNK_VALUES, read_frames
from dlscl.files.layout import Layout
from dlscl.files.opening import FilePath
from dlscl.link import Channel, Link
from dlscl.modulation import FROM_SYMBOLS
from dlscl.recovered import RecoveredDesign, input_columns
from dlscl.reference import decode_reference, wrong_bits
from dlscl.scaling import Quantiser, Scale

MAX_EBN0_DB = 100
_REFERENCE_BITS = 2048  # in a file of up to so many bits of u, the reference ends before the kernels have loaded


@checked
def encode(design: DesignLike, bits: ArrayLike) -> np.ndarray:
    """Payloads `[..., A]` to codewords `[..., E]` (uint8). One frame `[A]` gives `[1, E]`."""
    design = as_design(design)
    return batched(design.scheme.encode(payload_rows(design, bits)), bits)


@checked
def transmit(
    design: DesignLike,
    payloads: ArrayLike,
    ebn0_db: float,
    seed: int | np.random.Generator = 0,
    *,
    channel: Channel = "awgn",
    modulation: str = "bpsk",
) -> np.ndarray:
    """The real LLRs `[..., E]` of payloads `[..., A]`, encoded and sent over a channel as `simulate` takes it."""
    design, link = as_design(design), Link.of(channel, modulation, any_axis=True)
    if not abs(ebn0_db) <= MAX_EBN0_DB:
        raise DlsclError(f"Eb/N0 must be a number from -{MAX_EBN0_DB} to {MAX_EBN0_DB} dB, not {ebn0_db!r}")
    if not isinstance(seed, np.random.Generator) and not (isinstance(seed, int | np.integer) and seed >= 0):
        raise DlsclError(f"the seed must be a whole number from 0 up, not {seed!r}")
    codewords = design.scheme.encode(payload_rows(design, payloads))
    return batched(link.llrs(codewords, ebn0_db, design.rate, np.random.default_rng(seed)), payloads)


@checked
def quantise(design: DesignLike, llrs: ArrayLike, *, scale: Scale = 1.0, opposite_sign: bool = False) -> np.ndarray:
    """Real LLRs `[..., E]` as the decoder sees them: in fixed point, the integers for the RTL's input lanes."""
    chunks = quantise_array(as_design(design), llrs, scale=scale, opposite_sign=opposite_sign)
    return batched(np.concatenate(list(chunks)), llrs)


@checked
def decode(
    design: DesignLike,
    llrs: ArrayLike,
    *,
    scale: Scale = 1.0,
    opposite_sign: bool = False,
    any_rnti: bool = False,
    recovered: bool = False,
) -> Decoded:
    """Decodes real LLRs `[..., E]`, log P(0)/P(1), in an array or a PyTorch tensor. ±Inf marks a known bit.

    They are multiplied by `scale` and quantised; "auto" suits each frame to the decoder. `opposite_sign` takes
    log P(1)/P(0), as Sionna does. A `DlsclWarning` reports a scale, sign, offset or RNTI that looks wrong.

    `any_rnti` sets `code.any_rnti`: a DCI for any RNTI is good, and the result's `rnti` names it. With `recovered`, a
    5G frame is its N LLRs after rate recovery, or 2N for two segments.
    """
    from dlscl.kernels import decode_frames

    design = receiving(as_design(design), any_rnti=any_rnti, recovered=recovered)
    chunks = quantise_array(design, llrs, scale=scale, opposite_sign=opposite_sign, compiled=True)
    return batched_result(joined(decode_chunks(design, chunks, decode_frames)), llrs)


@checked
def decode_file(
    design: DesignLike,
    path: FilePath,
    *,
    scale: Scale = 1.0,
    opposite_sign: bool = False,
    format: str | None = None,
    variable: str | None = None,
    columns: bool = False,
    width: int | None = None,
    offset_binary: bool = False,
    hard: bool = False,
    any_rnti: bool = False,
    recovered: bool = False,
) -> Iterator[Decoded]:
    """Like `decode`, for a file of any size: yields the results of one chunk of frames after another.

    `format` is needed for raw values such as "int16", and for "readmemb" or "hex". `variable` names one of several
    arrays, and `columns` says that a frame is a column. With `width`, values are words of that many bits, in two's
    complement or `offset_binary`. With `hard`, they are code bits.
    """
    design = receiving(as_design(design), any_rnti=any_rnti, recovered=recovered)
    layout = Layout(
        format=format, variable=variable, columns=columns, width=width, offset_binary=offset_binary, hard=hard
    )
    return decode_chunks(design, quantise_file(design, path, layout, scale=scale, opposite_sign=opposite_sign))


def receiving(design: Design, *, any_rnti: bool, recovered: bool) -> Design:
    """The design that decodes with these options of `decode`."""
    if any_rnti and design.code.nr != "dci":
        raise DlsclError('--any-rnti (any_rnti=True) needs code.nr = "dci": only the CRC of a DCI names an RNTI')
    if any_rnti and not design.code.any_rnti:
        design = replace(design, code=replace(design.code, any_rnti=True))
    return RecoveredDesign.of(design) if recovered else design


def quantise_array(
    design: Design, llrs: ArrayLike, *, scale: Scale = 1.0, opposite_sign: bool = False, compiled: bool = False
) -> Iterator[np.ndarray]:
    """Chunks `[frames, E]` of input LLRs. A warning about them comes before the chunk that shows the fault."""
    quantiser = Quantiser(design, scale, opposite_sign=opposite_sign, compiled=compiled)
    width, read = input_columns(design)
    frames = _frames(llrs, width, "LLRs", "iuf")
    if not compiled or isinstance(design, RecoveredDesign):  # else the kernel finds one, with no pass of its own
        _refuse(np.isnan(frames), "is NaN")
    step = max(CHUNK_VALUES // width, 1)
    yield from (quantiser(frames[at : at + step, read]) for at in range(0, len(frames) or 1, step))


def quantise_file(
    design: Design, path: FilePath, layout: Layout, *, scale: Scale = 1.0, opposite_sign: bool = False
) -> Iterator[np.ndarray]:
    """Like `quantise_array`, for a file."""
    quantiser = Quantiser(design, scale, opposite_sign=opposite_sign)
    width, read = input_columns(design)
    return (quantiser(chunk[:, read]) for chunk in _read_llrs(path, width, layout))


def _read_llrs(path: FilePath, width: int, layout: Layout) -> Iterator[np.ndarray]:
    try:
        yield from read_frames(path, width, layout)
    except ComplexValuesError as error:
        raise DlsclError(f"{error}. {FROM_SYMBOLS}") from None


def decode_chunks(
    design: Design, chunks: Iterable[np.ndarray], decoder: Callable[[Design, np.ndarray], Decoded] | None = None
) -> Iterator[Decoded]:
    """Decodes chunks of input LLRs, by default with the model. Warns if the results point to a mistake."""
    _check_retries(design)
    diagnosis = Diagnosis(design, _model)
    for quantised in chunks:
        decoded = (decoder or _model)(design, quantised)
        diagnosis.watch(quantised, decoded)
        yield decoded
    diagnosis.conclude()


def _check_retries(design: Design) -> None:
    """Refuses a design whose retries cannot run, whether or not a frame will need them."""
    if not design.decoder.retries:
        return
    if design.decoder.strategy != "flip":
        _ = design.inversion_costs
    elif design.flip_metric == "beta":
        _ = design.beta
    elif design.flip_metric == "genie":
        wrong_bits(np.zeros(0), truth=None)


def payload_rows(design: Design, bits: ArrayLike) -> np.ndarray:
    """A user's payloads as `[frames, A]` uint8."""
    payloads = _frames(bits, design.scheme.payload_bits, "payload bits", "biuf")
    _refuse((payloads != 0) & (payloads != 1), "is not a bit")
    return payloads.astype(np.uint8)


def _model(design: Design, quantised: np.ndarray) -> Decoded:
    is_small = len(quantised) * design.scheme.segments * design.polar.length <= _REFERENCE_BITS
    if is_small and "dlscl.kernels" not in sys.modules:
        return decode_reference(design, quantised)
    from dlscl.kernels import decode_frames

    return decode_frames(design, quantised)


def _frames(values: ArrayLike, width: int, name: str, kinds: str) -> np.ndarray:
    try:
        array = np.asarray(without_tensor(values))
    except ValueError:
        raise DlsclError(f"the rows of {name} differ in length; each needs {width}") from None
    except (TypeError, RuntimeError) as error:  # such as a sparse tensor
        raise DlsclError(f"{name} must be an array: {error}") from None
    if array.dtype.kind not in kinds:
        advice = f". {FROM_SYMBOLS}" if array.dtype.kind == "c" and name == "LLRs" else ""
        raise DlsclError(f"{name} must be real numbers, not of type {array.dtype}{advice}")
    if not array.ndim or array.shape[-1] != width:
        raise DlsclError(f"this design takes {name} of shape (frames, {width}) or ({width},), not {array.shape}")
    return array.reshape(-1, width)


def _refuse(wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise DlsclError(f"the value at {np.argwhere(wrong)[0].tolist()} {cause}")
