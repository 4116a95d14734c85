"""Numba's cache of compiled kernels, made safe against damaged files and a full disk.

Numba trusts its files: it raises on one that is cut short, and would run machine code with a wrong byte in it.
Here an entry that is damaged counts as missing, so the kernel is compiled and stored again.
"""

import hashlib
import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache

_DIGEST_BYTES = hashlib.sha256().digest_size
_log = logging.getLogger("dlscl.compiling")


class _CheckedFiles(IndexDataCacheFile):
    """Each file ends in a digest of its content, which pickle ignores."""

    def save(self, key: Any, data: Any) -> None:
        # Numba writes the index first. If the data then finds no room, the index may name another variant's file.
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        stored_key, data = super().load(key) or (None, None)
        return data if stored_key == key else None

    def _dump(self, content: Any) -> bytes:
        pickled: bytes = super()._dump(content)
        return pickled + hashlib.sha256(pickled).digest()

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:  # pickle raises nearly any type for a damaged file
            return {}

    def _load_data(self, name: str) -> Any:
        content = Path(self._data_path(name)).read_bytes()
        is_whole = hashlib.sha256(content[:-_DIGEST_BYTES]).digest() == content[-_DIGEST_BYTES:]
        return super()._load_data(name) if is_whole else None


class _DiskCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        compiled = super().load_overload(signature, context)
        if compiled is None:
            _log.info("compiling the kernels for this kind of design, once")
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            super().save_overload(signature, compiled)


class _NoCache(NullCache):
    def load_overload(self, signature: Any, context: Any) -> None:
        _log.info("compiling the kernels, as there is no folder to keep them in; set NUMBA_CACHE_DIR")


def cache_for(function: Any, folder: Path) -> Any:
    """A cache for the compiled variants of `function`, in `folder` if that can be written to."""
    settings: Any = numba.config
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        return _DiskCache(function)
    except (RuntimeError, OSError):
        return _NoCache()
    finally:
        settings.CACHE_DIR = before
