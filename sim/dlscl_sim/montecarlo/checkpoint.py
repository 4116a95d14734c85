"""Keeping a run's counts on disk, so that it can be killed at any moment and go on."""

import os
import time
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Self

from filelock import FileLock, Timeout

from dlscl.design.description import Design
from dlscl.design.loading import design_files
from dlscl.errors import DlsclError, DlsclWarning
from dlscl.files.opening import FilePath
from dlscl.files.overwriting import refuse_overwriting
from dlscl.kernels.foreign import Traffic
from dlscl.link import PLAIN, Link
from dlscl_sim.montecarlo.fingerprints import continues_first_release, has_functions, other_design, probe
from dlscl_sim.montecarlo.points import AnyPoint
from dlscl_sim.montecarlo.records import Record, paths_of, read_record, record_of, write_record

SAVE_SECONDS = 1.0


class Checkpoint:
    """A point always covers frames 0 to `frames`, and files are replaced whole, so no frame can count twice."""

    def __init__(
        self, design: Design, seed: int, traffic: Traffic | None, output: FilePath | None, link: Link = PLAIN
    ) -> None:
        if output is not None:
            refuse_overwriting(paths_of(output), design_files(design))
        self._record = record_of(design, seed, traffic, [], link)
        self._design, self._link, self._output, self._saved_at = design, link, output, -SAVE_SECONDS
        self._is_probed = output is not None and has_functions(design, link)
        self.points: dict[float, AnyPoint] = {}

    def __enter__(self) -> Self:
        if self._output is not None:
            path = paths_of(self._output)[0]
            self._lock = FileLock(path.with_name(f".{path.name}.lock"), blocking=False)
            try:
                self._lock.acquire()
            except Timeout:
                raise DlsclError(f"another simulation is writing {path}") from None
            except OSError as error:
                raise DlsclError(f"cannot write {path}: {error.strerror}") from None
            try:
                self._resume(self._output)
            except BaseException:
                self._unlock()
                raise
        return self

    def __exit__(self, *_error: object) -> None:
        if self._output is not None:
            try:
                self._save()
            finally:
                self._unlock()

    def update(self, point: AnyPoint) -> None:
        if self._is_probed and point.ebn0_db not in self._record.probes:
            self._record.probes[point.ebn0_db] = probe(self._design, self._link, point.ebn0_db)
        self.points[point.ebn0_db] = point
        if time.monotonic() > self._saved_at + SAVE_SECONDS:
            self._save()

    def _resume(self, output: FilePath) -> None:
        json_path, csv_path = paths_of(output)
        if not json_path.exists() or (json_path.is_file() and not json_path.stat().st_size):
            if csv_path.is_file() and csv_path.stat().st_size:
                raise DlsclError(f"{csv_path} exists with no {json_path.name} to resume from: choose another output")
            return
        found = read_record(json_path)
        if other := self._other_run(found):
            raise DlsclError(f"{json_path} holds the results of {other}: choose another output, or delete it")
        self.points = {point.ebn0_db: point for point in found.points}
        self._record.probes.update(found.probes)
        if self._is_probed and (unprobed := sorted(self.points.keys() - found.probes.keys())):
            warnings.warn(
                f"{json_path} is from dlscl 0.2.0, which did not note what your function does at "
                f"{', '.join(map('{:g}'.format, unprobed))}: delete the file if you have edited the function since",
                DlsclWarning,
                stacklevel=2,
            )

    def _other_run(self, found: Record) -> str | None:
        """What sets the run of `found` apart from this one, if anything does."""
        if found.traffic != self._record.traffic:
            return f"a run for false passes on {found.traffic}" if found.traffic else "a run for error rates"
        if found.link != self._record.link:
            return f"a run on {' with '.join(found.link.values()) or 'awgn with bpsk'}"
        same = found.fingerprint == self._record.fingerprint
        if not same and not continues_first_release(self._design, self._link, found.fingerprint):
            if found.link and found.design == self._record.design:
                return "a channel or a table that has changed since"
            return other_design(self._design, found.design, found.fingerprint)
        for value, digest in found.probes.items():
            if probe(self._design, self._link, value) != digest:
                return f"a function that has changed since, as its point at {value:g} shows"
        return None if found.seed == self._record.seed else f"seed {found.seed}"

    def _save(self) -> None:
        if self._output is not None and self.points:
            write_record(self._output, replace(self._record, points=[self.points[x] for x in sorted(self.points)]))
        self._saved_at = time.monotonic()

    def _unlock(self) -> None:
        with suppress(OSError):
            os.unlink(self._lock.lock_file)
        self._lock.release()
