"""Arrays in NumPy, MATLAB, Octave, JSON and raw files, read a few rows at a time."""

import io
import math
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np

from dlscl.errors import ComplexValuesError, DlsclError, DlsclWarning
from dlscl.files.formats import RAW_TYPES
from dlscl.files.json_arrays import json_arrays
from dlscl.files.octave import numeric_variables, read_values
from dlscl.files.opening import MAX_WHOLE_BYTES, FilePath, check_size, peek, spooled

MAX_UNSTREAMED_VALUES = 2**26
_MATLAB_NUMBERS = {"double", "single", "logical", *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64))}

Shape = tuple[int, ...]


@dataclass(frozen=True)
class StoredArray:
    """An array that stays in its file. `read` takes a slice for each axis."""

    label: str  # the file, and the variable in it, as messages name them
    shape: Shape
    dtype: np.dtype
    read: Callable[[tuple[slice, ...]], np.ndarray]
    is_bit_strings: bool = False  # each row was written as "0110"


@contextmanager
def open_array(
    stream: IO[bytes],
    path: FilePath,
    format: str,
    variable: str | None,
    fits: Callable[[Shape], int],
    check: Callable[[str, Shape], None] | None = None,
) -> Iterator[StoredArray]:
    """A file's array. Of several, it is the one named `variable`, or else the only one that `fits` best.

    A caller that will hold the whole array gives a `check`, which sees its label and shape before it is unpacked.
    """

    def choose(shapes: Mapping[str, Shape]) -> str:
        name = _choose(path, shapes, variable, fits)
        if check:
            check(f"{path}, variable {name}", shapes[name])
        return name

    if check and format in ("octave", "json"):  # text shows its shapes only once it has all been read
        check_size(stream, path, MAX_WHOLE_BYTES, "text that holds one table")
    with ExitStack() as stack:
        with _decoding(path):
            if format in RAW_TYPES:
                array = _raw(stream, str(path), format)
            elif format == "npy":
                array = _npy(stream, str(path))
            elif format == "npz":
                array = _npz(stream, path, choose, stack)
            elif format == "octave":
                array = _octave(stream, path, choose, stack)
            elif format == "json":
                array = _json(stream, path, choose, stack)
            elif peek(stream).startswith(b"MATLAB 7.3"):
                array = _matlab_hdf5(stream, path, choose, stack)
            else:
                array = _matlab(stream, path, choose)
        if array.dtype.kind not in "biuf":
            if array.dtype.kind == "c" or array.dtype.names == ("real", "imag"):
                raise ComplexValuesError(f"{array.label} holds complex numbers of type {array.dtype}, not real numbers")
            raise DlsclError(f"{array.label} holds data of type {array.dtype}, not real numbers")
        if 0 in array.shape:
            raise DlsclError(f"{array.label} is empty")
        if check:
            check(array.label, array.shape)
        yield array


@contextmanager
def _decoding(path: FilePath) -> Iterator[None]:
    try:
        yield
    except DlsclError:
        raise
    except Exception as error:  # NumPy, SciPy, zipfile and h5py raise a dozen unrelated types for a damaged file.
        raise DlsclError(f"{path} is damaged or of another format: {error or type(error).__name__}") from error


def _choose(path: FilePath, shapes: Mapping[str, Shape], variable: str | None, fits: Callable[[Shape], int]) -> str:
    if not shapes:
        raise DlsclError(f"{path} holds no array of numbers; structs, cells and sparse matrices are not read")
    listing = ", ".join(f"{name} ({' × '.join(map(str, shape)) or 'scalar'})" for name, shape in shapes.items())
    if variable is not None:
        if variable not in shapes:
            raise DlsclError(f"{path} has no array of numbers named {variable!r}, only {listing}")
        return variable
    fitting = [name for name, shape in shapes.items() if len(shapes) == 1 or fits(shape)]
    best = max((fits(shapes[name]) for name in fitting), default=0)
    names = [name for name in fitting if fits(shapes[name]) == best]
    if len(names) != 1:
        cause = "more than one could be meant" if names else "none has the right shape"
        raise DlsclError(f"{path} holds {listing}, and {cause}: name one (--variable), or save it alone")
    if len(fitting) > 1:
        warnings.warn(f"{path} holds {listing}; {names[0]} is read, unless --variable names another", DlsclWarning, 2)
    return names[0]


def _raw(stream: IO[bytes], label: str, format: str) -> StoredArray:
    dtype = np.dtype(RAW_TYPES[format])
    count, spare = divmod(stream.seek(0, io.SEEK_END), dtype.itemsize)
    if spare:
        raise DlsclError(f"{label} is not raw {format}: its size is no multiple of {dtype.itemsize} bytes")
    return _mapped(stream, label, (count,), dtype, 0, fortran=False)


def _npy_header(stream: IO[bytes]) -> tuple[Shape, bool, np.dtype]:
    major, _ = np.lib.format.read_magic(stream)
    return (np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0)(stream)


def _npy(stream: IO[bytes], label: str) -> StoredArray:
    shape, fortran, dtype = _npy_header(stream)
    if dtype.hasobject:
        raise DlsclError(f"{label} holds pickled Python objects, which are never loaded; save an array of numbers")
    offset = stream.tell()
    found, promised = stream.seek(0, io.SEEK_END) - offset, math.prod(shape) * dtype.itemsize
    if found != promised:
        cause = "is cut short" if found < promised else "has more after its first array"
        raise DlsclError(f"{label} {cause}: its header announces {promised} bytes, and {found} follow")
    if len(shape) > 2 and shape[-1] > 1 and not fortran:
        shape = (math.prod(shape[:-1]), shape[-1])
    return _mapped(stream, label, shape or (1,), dtype, offset, fortran=fortran)


def _mapped(stream: IO[bytes], label: str, shape: Shape, dtype: np.dtype, offset: int, *, fortran: bool) -> StoredArray:
    def read(index: tuple[slice, ...]) -> np.ndarray:
        # A map that stayed open would keep every page that was read in this process's memory.
        return np.array(np.memmap(stream, dtype, "r", offset, shape, "F" if fortran else "C")[index])

    return StoredArray(label, shape, dtype, read)


def _npz(stream: IO[bytes], path: FilePath, choose: Callable[..., str], stack: ExitStack) -> StoredArray:
    with zipfile.ZipFile(stream) as archive:
        if "[Content_Types].xml" in archive.namelist() or "content.xml" in archive.namelist():
            raise DlsclError(f"{path} is a spreadsheet or an office document: save it as CSV")
        shapes = {}
        for entry in archive.namelist():
            if entry.endswith(".npy"):
                with archive.open(entry) as member:
                    shapes[entry.removesuffix(".npy")] = _npy_header(member)[0]
        name = choose(shapes)
        with archive.open(f"{name}.npy") as member:
            return _npy(stack.enter_context(spooled(member)), f"{path}, variable {name}")


def _octave(stream: IO[bytes], path: FilePath, choose: Callable[..., str], stack: ExitStack) -> StoredArray:
    variables = numeric_variables(stream, path)
    chosen = variables[choose({name: variable.shape for name, variable in variables.items()})]
    label, pieces = f"{path}, variable {chosen.name}", read_values(stream, path, chosen)
    return _copied(label, chosen.shape, pieces, stack, fortran=chosen.by_column)


def _json(stream: IO[bytes], path: FilePath, choose: Callable[..., str], stack: ExitStack) -> StoredArray:
    arrays = json_arrays(stream, path)
    name = choose({name: array.shape for name, array in arrays.items()})
    array = _copied(f"{path}, {name}", arrays[name].shape, arrays[name].rows(), stack, fortran=False)
    return replace(array, is_bit_strings=arrays[name].is_bits)


def _copied(label: str, shape: Shape, pieces: Iterable[np.ndarray], stack: ExitStack, *, fortran: bool) -> StoredArray:
    """Parsed text goes to a temporary file, from which it can be read along either axis."""
    copy, dtype = stack.enter_context(tempfile.TemporaryFile()), np.dtype(np.float64)  # noqa: SIM115
    copy.writelines(piece.tobytes() for piece in pieces)
    copy.flush()
    if (found := copy.tell() // dtype.itemsize) != math.prod(shape):
        raise DlsclError(f"{label} is announced as {' × '.join(map(str, shape))}, but {found} values follow")
    return _mapped(copy, label, shape, dtype, 0, fortran=fortran)


def _matlab(stream: IO[bytes], path: FilePath, choose: Callable[..., str]) -> StoredArray:
    from scipy.io import loadmat, whosmat

    shapes = {name: shape for name, shape, kind in whosmat(stream) if kind in _MATLAB_NUMBERS}
    name = choose(shapes)
    label = f"{path}, variable {name}"
    if math.prod(shapes[name]) > MAX_UNSTREAMED_VALUES:
        raise DlsclError(
            f"{label} has over {MAX_UNSTREAMED_VALUES} values, and this version of .mat cannot be read in pieces: "
            "save it with -v7.3"
        )
    stream.seek(0)
    array = loadmat(stream, variable_names=[name])[name]
    if not isinstance(array, np.ndarray):
        raise DlsclError(f"{label} is sparse: save full({name})")
    return StoredArray(label, array.shape, array.dtype, array.__getitem__)


def _matlab_hdf5(stream: IO[bytes], path: FilePath, choose: Callable[..., str], stack: ExitStack) -> StoredArray:
    import h5py

    def is_numbers(item: Any) -> bool:
        kind = item.attrs.get("MATLAB_class", "double")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        return isinstance(item, h5py.Dataset) and kind in _MATLAB_NUMBERS and "MATLAB_empty" not in item.attrs

    file = stack.enter_context(h5py.File(stream, "r"))
    # MATLAB stores by column, so HDF5 shows the axes in reverse.
    name = choose({name: item.shape[::-1] for name, item in file.items() if is_numbers(item)})
    dataset = file[name]

    def read(index: tuple[slice, ...]) -> np.ndarray:
        with _decoding(path):
            return dataset[index[::-1]].T

    return StoredArray(f"{path}, variable {name}", dataset.shape[::-1], dataset.dtype, read)
