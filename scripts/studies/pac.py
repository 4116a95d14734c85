"""Waves, the search on PAC codes, and AFF3CT's PAC curves: docs/error-rates.md."""

import math
import warnings
from typing import Any

import numpy as np
from scipy.optimize import brentq

import dlscl
from dlscl.channel import awgn_llrs, noise_sigma
from dlscl.codes.construction import order_reed_muller
from dlscl.decoding.guard import BIT
from dlscl.design.description import Design
from dlscl.training import Settings, train
from dlscl_sim.montecarlo.points import ebn0_at
from dlscl_sim.plots.limits import normal_approximation
from scripts.studies.measuring import curve, needed, on_frames
from scripts.studies.publishing import OUTSIDE_CURVES, publish

PAGE, FER, WORKING_DB = "error-rates.md", 1e-3, 2.85
SEARCH: dict[str, Any] = {"strategy": "search", "retries": 64, "depth": 4, "waves": [4, 12, 16], "nodes": "fast"}


def pac(length: int = 128, precoder: str = "1011011", **decoder: Any) -> Design:
    code = {"length": length, "payload": length // 2, "crc": "none", "reliability": "rm", "precoder": precoder}
    return dlscl.load_design({"code": code, "decoder": decoder})


def with_own_profile(design: Design, skipped: int) -> Design:
    """`rm` must split a class of rows of equal weight at these lengths. This passes over its `skipped` best rows.

    The rows taken in their place come earlier, so more dynamic frozen bits follow them, and light codewords are fewer.
    """
    order, count = order_reed_muller(design.polar.length), design.code.payload
    lightest = order[np.bitwise_count(order) == np.bitwise_count(order[-count])]
    frozen = np.append(order[: -count - skipped], lightest[-skipped:])
    return dlscl.load_design(design, {"code.frozen": np.sort(frozen)})


def waves() -> None:
    rows = []
    for sizes in ([1], [4, 12, 16], [8, 24], [32]):
        point = on_frames(dlscl.load_design("plus-l2", {"decoder.waves": sizes}), 3.75, 500_000)
        rows.append([f"`{sizes}`", f"{point.fer:.2e}", f"{point.mean_attempts:.2f}"])
    publish(PAGE, "waves", ["`decoder.waves`", "FER", "Mean attempts"], rows)


def search_row(design: Design) -> list[object]:
    length, ebn0_db = design.polar.length, needed(design, FER, 500)
    limit = brentq(lambda db: normal_approximation(length, length // 2, np.array([db]))[0] - FER, 0, 6)
    sizes = f"({length}, {length // 2})", design.decoder.list_size, design.decoder.retries
    attempts = on_frames(design, round(ebn0_db, 2), 100_000).mean_attempts
    table = "trained" if design.decoder.costs else "default"
    return [*sizes, table, f"{ebn0_db:.2f}", f"{ebn0_db - limit:.2f}", f"{attempts:.2f}"]


def searches() -> None:
    small = pac(list_size=2, **SEARCH)
    trained = train(small, Settings(ebn0_db=2.75, samples=20_000))
    designs = [
        dlscl.load_design(small, {"decoder.retries": 32}),
        small,
        dlscl.load_design(small, {"decoder.costs": trained}),
    ]
    designs += [pac(list_size=size, **SEARCH) for size in (4, 8)]
    for length, skipped in ((64, 6), (256, 4)):
        designs += [with_own_profile(pac(length, list_size=size, **SEARCH), skipped) for size in (2, 8)]
    header = ["Code", "List", "Retries", "Table", "Eb/N0 (dB)", "From the limit (dB)", "Mean attempts"]
    publish(PAGE, "pac", header, map(search_row, designs))


def signs() -> None:
    """What the result says of its own quality, and what a wrong scale does."""
    rng, plain, rows = np.random.default_rng(0), pac(list_size=2, **SEARCH), []
    payloads = rng.integers(0, 2, (200_000, 64), np.uint8)
    sigma = noise_sigma(WORKING_DB, plain.rate)
    llrs, noise = awgn_llrs(dlscl.encode(plain, payloads), sigma, rng), rng.normal(0, 2 / sigma, (4000, 128))
    any_word, eight_bits = -(2**15), 8 * BIT
    cases = [(1, "off", any_word), (1, "on", any_word), (1, "on, and a margin of 8 bits", eight_bits)]
    for scale, guard, least_margin in [*cases, (0.5, "off", any_word), (2, "off", any_word)]:
        design = dlscl.load_design(plain, {"decoder.guard": guard != "off"})
        with warnings.catch_warnings(action="ignore", category=dlscl.DlsclWarning):  # about the scale
            sent, unsent = (dlscl.decode(design, each, scale=scale) for each in (llrs, noise))
        wrong = (sent.payload != payloads).any(axis=1) | ~sent.crc_ok | (sent.margin < least_margin)
        accepted = unsent.crc_ok & (unsent.margin >= least_margin)
        shares = sent.hit_limit[~wrong], sent.hit_limit[wrong], unsent.hit_limit, accepted
        figures = f"{wrong.mean():.1e}", f"{sent.attempts.mean():.2f}", *(f"{each.mean():.1%}" for each in shares)
        rows.append([scale, guard, *figures])
    header = ["Scale", "Guard", "FER", "Mean attempts", "`hit_limit`: right frames", "Wrong frames", "Noise"]
    publish(PAGE, "pac-signs", [*header, "Noise accepted"], rows)


def plain_lists() -> None:
    theirs, rows = np.loadtxt(OUTSIDE_CURVES / "aff3ct_pac_128_64.csv", delimiter=",", skiprows=1), []
    for size, precoder, points in ((8, "0o33", [2.5, 3]), (32, "0o33", [2.25, 2.75]), (128, "1011011", [2.25])):
        own = [(ebn0_db, fer) for listed, ebn0_db, fer in theirs.tolist() if listed == size]
        for point in curve(pac(precoder=precoder, list_size=size), points, 400):
            loss = point.ebn0_db - (ebn0_at(own, point.fer) or math.nan)
            rows.append([size, f"{point.ebn0_db:g}", f"{point.fer:.2e}", f"{loss:+.2f}"])
    publish(PAGE, "pac-lists", ["List", "Eb/N0 (dB)", "Our FER", "Loss (dB)"], rows)


if __name__ == "__main__":
    waves()
    searches()
    signs()
    if OUTSIDE_CURVES.is_dir():
        plain_lists()
    else:
        print("The outside curves are not at ../shared/data/curves, so their table stays as it is.")
