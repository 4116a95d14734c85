"""Running the chunks of a chain on local cores or on a Dask cluster."""

import hashlib
import os
import pickle
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Self, TypeVar

from dlscl.design.description import Design
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.kernels.chain import Chain
from dlscl.kernels.footprint import check_memory

Result = TypeVar("Result")
MAX_WORKERS = 1024
CONNECT_SECONDS = 10
RECOUNT_SECONDS = 2


def source_digest(package: Path) -> str:
    """A digest of a package's code and tables. Line endings do not count, as they differ between checkouts."""
    files = {
        path.relative_to(package).as_posix(): path for kind in ("py", "txt") for path in package.rglob(f"*.{kind}")
    }
    digest = hashlib.sha256()
    for name in sorted(name for name in files if not name.startswith(".") and "/." not in name):  # an editor's files
        digest.update(b"\0".join([os.fsencode(name), files[name].read_bytes().replace(b"\r\n", b"\n"), b""]))
    return digest.hexdigest()


# Codes, decoding rules and links decide a count as much as the kernels do. It is taken as the code is loaded, since
# a worker goes on running that code when the files change.
SOURCE_DIGEST = source_digest(Path(__file__).parent.parent)


class Workers:
    """Results come in the order of their chunks, so nothing depends on who computed them, or when.

    Local workers are threads: kernels release the GIL, and a killed run leaves no process behind.
    """

    def __init__(self, count: int | None = None, scheduler: str | None = None) -> None:
        if count is not None and scheduler is not None:
            raise DlsclError("workers counts local cores, so it cannot be used with a scheduler")
        if count is not None and not 1 <= count <= MAX_WORKERS:
            raise DlsclError(f"workers must be from 1 to {MAX_WORKERS}, not {count}")
        self._count, self._scheduler, self._counted_at = count or _cores(), scheduler, -float("inf")

    def __enter__(self) -> Self:
        self._pool: Any = ThreadPoolExecutor(self._count) if self._scheduler is None else _connect(self._scheduler)
        return self

    def __exit__(self, *_error: object) -> None:
        if self._scheduler is None:
            self._pool.shutdown(cancel_futures=True)
        else:
            self._pool.close()

    def check_memory(self, design: Design) -> None:
        """Refuses a design that local workers could not all hold. Each worker of a cluster checks for itself."""
        if self._scheduler is None:
            check_memory(design, self._count)

    def map(
        self, work: Callable[[Chain, range], Result], chain: Chain, chunks: Iterable[range]
    ) -> Generator[tuple[range, Result], None, None]:
        """Each chunk with `work(chain, chunk)`. Only a few run ahead, so `chunks` may be endless."""
        self.check_memory(chain.design)
        remaining, pending = iter(chunks), deque[tuple[range, Any]]()
        parcel = None if self._scheduler is None else _pack(chain)
        try:
            while True:
                for chunk in islice(remaining, max(self._window() - len(pending), 0)):
                    if parcel is None:
                        pending.append((chunk, self._pool.submit(work, chain, chunk)))
                    else:
                        pending.append((chunk, self._pool.submit(_remotely, work, parcel, chunk, SOURCE_DIGEST)))
                if not pending:
                    return
                chunk, future = pending.popleft()
                yield chunk, future.result()
        except Exception as error:
            if parcel is None or isinstance(error, DlsclError):
                raise
            raise DlsclError(f"the cluster at {self._scheduler} failed: {type(error).__name__}: {error}") from error
        finally:
            if parcel is None:  # Dask drops a task when its future is forgotten
                for _, future in pending:
                    future.cancel()

    def _window(self) -> int:
        if self._scheduler is not None and time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._count, self._counted_at = max(sum(self._pool.nthreads().values()), 1), time.monotonic()
        return 2 * self._count


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise DlsclError('a scheduler needs Dask: run `pip install ".[cluster]"` in the dlscl checkout') from None
    if not address.strip():
        raise DlsclError("the scheduler's address is empty; it has the form tcp://HOST:PORT")
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise DlsclError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    if not client.nthreads():
        warnings.warn(f"the cluster at {address} has no worker yet; waiting for one", DlsclWarning, stacklevel=2)
    return client


def _pack(chain: Chain) -> bytes:
    """Unlike pickle, cloudpickle can send a channel or a metric that a script or a notebook defines."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(chain))
    except (pickle.PicklingError, TypeError) as error:
        raise DlsclError(f"the channel or the metric cannot be sent to the cluster: {error}") from None


@lru_cache(maxsize=4)
def _unpack(parcel: bytes) -> Chain:
    """One chain for all of a run's tasks, so that a worker keeps the tables that it derives from the code."""
    return pickle.loads(parcel)


def _remotely(work: Callable[[Chain, range], Result], parcel: bytes, chunk: range, digest: str) -> Result:
    if digest != SOURCE_DIGEST:
        raise DlsclError("a worker of the cluster has another version of dlscl; install the same one, and restart it")
    return work(_unpack(parcel), chunk)
