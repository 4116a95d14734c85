"""Compiling kernels with Numba, and caching them outside the install."""

import hashlib
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numba
from filelock import FileLock
from platformdirs import user_cache_path

from dlscl.kernels.caching import cache_for

# Kernels allocate nothing, so they need no reference counts.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


# Numba notices a change only in a kernel's own file, so the cache is named after all of them.
SOURCE_DIGEST = hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).hexdigest()
_FOLDER = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("dlscl")) / "kernels" / SOURCE_DIGEST[:16]


def inlined(function: Callable[..., Any]) -> Any:
    """A part of a kernel. Only kernels can call it."""
    options: dict[str, Any] = _OPTIONS | {"forceinline": True, "no_cpython_wrapper": True}
    return numba.njit(**options)(function)


class kernel:
    """A function that Python calls. It compiles once for each mix of argument types, and releases the GIL."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
        self._ready: set[tuple[Any, ...]] = set()
        self._compiled._cache = cache_for(function, _FOLDER)

    def __call__(self, *args: Any) -> Any:
        variant = tuple([len(arg) if type(arg) is tuple else getattr(arg, "dtype", None) for arg in args])
        if variant not in self._ready:
            with ExitStack() as stack:
                # Two processes that add variants at once can mix up the entries of Numba's index.
                with suppress(OSError):
                    stack.enter_context(FileLock(_FOLDER / f"{self._compiled.__name__}.lock"))
                self._compiled.compile(tuple(map(numba.typeof, args)))
            self._ready.add(variant)
        return self._compiled(*args)
