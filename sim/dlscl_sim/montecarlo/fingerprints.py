"""Telling whether stored counts belong to a design, and so may be continued."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from dlscl.channel_losses import pilot
from dlscl.decoding.flip_metrics import replay
from dlscl.design.description import Design
from dlscl.design.loading import portable_tables
from dlscl.link import PLAIN, Link
from dlscl.reference import flip_positions

CHAIN_VERSION = 1  # rises if a seed ever gives other frames, so that old counts are not continued with new noise
_TABLES = ("code", "decoder", "arithmetic")  # [hardware] changes no result
_FILE_KEYS = ("beta", "costs", "reliability", "frozen", "pattern", "precoding_matrix")
# Keys that release 0.1.0 did not have, with the value that gives its results. At that value they stay out of the
# digest, so that its files still resume.
_LATER_KEYS: dict[str, Any] = {
    "guard": False,
    "any_rnti": False,
    "systematic": False,
    "bit_reversed": False,
    "crc_init": 0,
}
_LATER_KEYS |= {"waves": [1]}
_RESOLVED_KEYS = ("early_stop",)  # it enters by its effect
_KEYS_SHOWN = 3
_PROBE_DB = 3.0
_PROBE_BATCHES = 16


def fingerprint(design: Design, link: Link = PLAIN) -> str:
    """A digest of all that decides the counts. Files enter by their content, not their path; this reads them.

    A user's function enters by what it returns at one Eb/N0. `probe` adds the points of the run.
    """
    # Release 0.1.0 did not check padding, so its counts for a padded code are those of another decoder.
    parts = _parts(design) + (["padding is checked"] if len(design.scheme.padding) else [])
    if design.decoder.guard and design.code.any_rnti:  # release 0.2.0 let any number of words try the CRC
        parts.append([design.checked_paths(retry=False), design.retry_limit])
    if callable(link.channel):
        with suppress(Exception):  # it need not work at an Eb/N0 that nobody asked for
            parts.append(pilot(design, link, _PROBE_DB)[1].astype(np.float32))
    return _digest(parts + ([] if link.is_plain else [link.to_dict()]))


def has_functions(design: Design, link: Link) -> bool:
    """Whether a user's function takes part in the counts."""
    return callable(link.channel) or bool(design.decoder.retries and callable(design.decoder.metric))


def probe(design: Design, link: Link, ebn0_db: float) -> str:
    """A digest of what a user's functions do at one point of a run, where they may differ and nowhere else."""
    scheme, rng, digest = design.scheme, np.random.default_rng(3), hashlib.sha256()
    for _ in range(_PROBE_BATCHES if callable(link.channel) else 0):
        codewords = scheme.encode(rng.integers(0, 2, (64, scheme.payload_bits), np.uint8))
        # Single precision hides the last bits of a double, which depend on the processor.
        llrs = np.clip(link.llrs(codewords, ebn0_db, design.rate, rng), -1e30, 1e30)
        digest.update((llrs + 0.0).astype("<f4").tobytes())
    if design.decoder.retries and callable(design.decoder.metric):
        digest.update(_probed_flips(design, link, ebn0_db).astype("<i8").tobytes())
    return digest.hexdigest()[:32]


def continues_first_release(design: Design, link: Link, found: str) -> bool:
    """Whether `found` is what release 0.1.0 stored for this run, and its counts still hold."""
    return link.is_plain and not len(design.scheme.padding) and found == _first_release_digest(design)


def other_design(design: Design, tables: dict[str, Any], found: str) -> str:
    """In words, what has the `tables` and the fingerprint `found`, which is not that of `design`."""
    if found == _first_release_digest(design):
        return "dlscl 0.1.0, which did not check this code's padding, so they cannot be continued"
    ours, changes = portable_tables(design), []
    for title in _TABLES:
        stored = tables.get(title)
        theirs = _LATER_KEYS | (stored if isinstance(stored, dict) else {})
        changes += [
            f"{title}.{key}={json.dumps(theirs[key])}"
            for key, value in ours[title].items()
            if key not in _FILE_KEYS and theirs.get(key, value) != value
        ]
    if not changes and design.decoder.guard and design.code.any_rnti:
        return "another design, or dlscl 0.2.0, whose guard passed more false DCIs with code.any_rnti"
    return "another design" + (f", with {' and '.join(changes[:_KEYS_SHOWN])}" if changes else "")


def _first_release_digest(design: Design) -> str:
    """Release 0.1.0 digested untrained costs as well."""
    decoder = design.decoder
    untrained = decoder.retries and decoder.strategy == "prune" and decoder.costs is None
    return _digest(_parts(design) + (list(vars(design.inversion_costs).values()) if untrained else []))


def _parts(design: Design) -> list[Any]:
    tables, left_out = portable_tables(design), _FILE_KEYS + _RESOLVED_KEYS
    keys = [
        {key: value for key, value in tables[title].items() if key not in left_out and _LATER_KEYS.get(key) != value}
        for title in _TABLES
    ]
    parts: list[Any] = [CHAIN_VERSION, keys, asdict(design.node_limits), design.polar.information]
    if design.code.pattern:
        parts.append(design.scheme.sources)
    if design.code.precoding_matrix:
        parts.append(design.polar.feeds)
    if design.decoder.retries and design.decoder.strategy != "flip":
        # Untrained costs follow from the keys. They stay out, as the last bit of `exp` depends on the processor.
        if design.decoder.costs is not None:
            parts += vars(design.inversion_costs).values()
    elif design.decoder.retries and design.flip_metric == "beta":
        beta = design.beta
        parts += [np.flatnonzero(beta.matrix), beta.matrix[beta.matrix != 0], beta.candidates, beta.clip]
    elif design.decoder.retries and callable(design.decoder.metric):
        parts.append(_probed_flips(design))
    elif not design.decoder.retries and design.stops_early:
        parts.append("a failed frame returns zeros")  # which changes the bit errors
    return parts


def _probed_flips(design: Design, link: Link = PLAIN, ebn0_db: float = _PROBE_DB) -> np.ndarray:
    """The flips that the design's metric picks for some noisy frames, along the paths that were sent."""
    scheme, numbers = design.scheme, design.numbers
    payloads = np.random.default_rng(1).integers(0, 2, (64, scheme.payload_bits), np.uint8)
    llrs = numbers.quantise(link.llrs(scheme.encode(payloads), ebn0_db, design.rate, np.random.default_rng(2)))
    blocks, paths = (
        scheme.recover(llrs, numbers.channel_limit, numbers.input_shift)[:, 0],
        scheme.blocks(payloads)[:, 0],
    )
    return flip_positions(design, blocks, paths, replay(blocks, paths, numbers))


def _digest(parts: list[Any]) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True, default=np.ndarray.tolist).encode()).hexdigest()[:32]
