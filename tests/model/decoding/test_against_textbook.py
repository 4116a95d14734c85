"""The reference decoder against slow decoders that share no code with it."""

import itertools

import numpy as np
import pytest

from dlscl.decoding.attempt import Attempt
from dlscl.decoding.flip_metrics import replay
from dlscl.design.loading import load_design
from dlscl.frames import transmit
from dlscl.reference import decode_reference


def design_of(length, payload, crc, kind="float", **decoder):
    code = {"length": length, "payload": payload, "crc": crc}
    return load_design({"code": code, "decoder": decoder, "arithmetic": {"kind": kind}})


def noisy(design, frames, ebn0):
    """LLRs on a grid that single precision adds exactly, and fine enough to make ties rare."""
    payloads = np.random.default_rng(0).integers(0, 2, (frames, design.scheme.payload_bits), np.uint8)
    return design.numbers.quantise(np.round(transmit(design, payloads, ebn0, 1) * 2**13) / 2**13)


def attempt(design, llrs):
    return Attempt(llrs, design.polar, design.numbers, design.decoder.list_size, design.node_limits)


def kronecker(u):
    if len(u) == 1:
        return list(u)
    left, right = kronecker(u[: len(u) // 2]), kronecker(u[len(u) // 2 :])
    return [a ^ b for a, b in zip(left, right, strict=True)] + right


def leaf_llr(llrs, earlier, limit=np.inf):
    """The min-sum LLR of the bit after `earlier`, from the channel alone."""
    half = len(llrs) // 2
    if not half:
        return llrs[0]
    pairs = list(zip(llrs[:half], llrs[half:], strict=True))
    if len(earlier) < half:
        return leaf_llr([min(abs(a), abs(b)) * (-1 if a * b < 0 else 1) for a, b in pairs], earlier, limit)
    sums = [b + (-a if bit else a) for (a, b), bit in zip(pairs, kronecker(earlier[:half]), strict=True)]
    return leaf_llr([max(-limit, min(limit, total)) for total in sums], earlier[half:], limit)


def textbook_list(llrs, information, list_size, forced=(), limit=np.inf):
    """(metric, u) of the survivors, best first."""
    paths = [(0.0, list(forced))]
    for position in range(len(forced), len(llrs)):
        children = []
        for metric, u in paths:
            llr = leaf_llr(llrs, u, limit)
            for bit in (0, 1) if position in information else (0,):
                children.append((metric + (abs(llr) if bit != (llr < 0) else 0), [*u, bit]))
        paths = sorted(children)[:list_size]
    return paths


def textbook_flips(design, llrs, rank):
    """The paper's algorithm with CRC6: payload, CRC flag and flipped positions."""
    information, size = design.polar.information.tolist(), design.decoder.list_size

    def passing(paths):
        for _, u in paths:
            register = 0
            for position in information:
                register = register << 1 | u[position]
                register ^= 0b1100001 * (register >> 6)
            if not register:
                return u
        return None

    first = textbook_list(llrs, information, size)
    best, found, tried = first[0][1], passing(first), []
    suspicion = rank([abs(leaf_llr(llrs, best[:position])) for position in information])
    for _, position in sorted(zip(suspicion, information, strict=True))[: design.decoder.retries]:
        if found is None:
            tried.append(position)
            found = passing(textbook_list(llrs, information, size, [*best[:position], 1 - best[position]]))
    return [(found or best)[position] for position in information[:-6]], found is not None, tried


@pytest.mark.parametrize("list_size", [1, 2, 3, 8])
def test_the_list_is_the_textbooks(list_size):
    design = design_of(32, 16, "none", list_size=list_size)
    for llrs in noisy(design, 25, 1):
        expected, found = textbook_list(llrs.tolist(), design.polar.information, list_size), attempt(design, llrs)
        order = np.argsort(found.metrics)
        assert found.bits[order].tolist() == [u for _, u in expected]
        assert (found.metrics[order] - found.metrics.min()).tolist() == [m - expected[0][0] for m, _ in expected]


@pytest.mark.parametrize("list_size", [1, 2])
@pytest.mark.parametrize("metric", ["llr", "dscf", "beta"])
def test_retries_are_the_papers(metric, list_size, tmp_path):
    beta = np.eye(20) + np.random.default_rng(2).normal(0, 0.05, (20, 20))
    beta = (beta + beta.T) / 2
    np.fill_diagonal(beta, 1)
    np.save(tmp_path / "beta.npy", beta)
    rank, keys = {
        "llr": (list, {}),
        "dscf": (lambda m: m + np.cumsum(np.log(1 + np.exp(-0.5 * np.array(m)))) / 0.5, {}),
        "beta": (lambda m: np.minimum(m, 6) @ beta, {"beta": tmp_path / "beta.npy", "beta_clip": 6}),
    }[metric]
    design = design_of(32, 14, "crc6", list_size=list_size, retries=3, metric=metric, **keys)
    frames = noisy(design, 60, 1.5)
    result = decode_reference(design, frames)
    assert set(result.attempts) == {1, 2, 3, 4} and not result.crc_ok.all()
    for index, llrs in enumerate(frames):
        flips = result.flips[index, : result.attempts[index] - 1].tolist()
        found = result.payload[index].tolist(), result.crc_ok[index], flips
        assert found == textbook_flips(design, llrs.tolist(), rank), index


@pytest.mark.parametrize("nodes", ["leaf", "fast"])
@pytest.mark.parametrize(("length", "payload", "crc"), [(8, 4, "none"), (16, 5, "none"), (16, 3, "x^2+x+1")])
def test_a_list_of_every_word_is_maximum_likelihood(length, payload, crc, nodes):
    design = design_of(length, payload, crc, list_size=32, nodes=nodes)
    payloads = np.array(list(itertools.product((0, 1), repeat=payload)), np.uint8)
    llrs = noisy(design, 100, -1)
    likeliest = np.argmax(llrs @ (1 - 2.0 * design.scheme.encode(payloads)).T, axis=1)
    assert np.array_equal(decode_reference(design, llrs).payload, payloads[likeliest])


@pytest.mark.parametrize("list_size", [1, 2, 4, 8])
@pytest.mark.parametrize(("length", "payload"), [(8, 5), (64, 20), (128, 100)])
def test_fast_nodes_with_unlimited_forks_find_the_best_path_of_leaves(length, payload, list_size):
    leaf = design_of(length, payload, "none", list_size=list_size)
    fast = design_of(length, payload, "none", list_size=list_size, nodes="fast", rate1_forks=31, spc_forks=31)
    llrs = noisy(leaf, 40, 2)
    assert np.array_equal(decode_reference(fast, llrs).payload, decode_reference(leaf, llrs).payload)


def test_fixed_point_sc_saturates_as_the_textbook_does():
    design = design_of(64, 40, "none", "fixed", list_size=1)
    for llrs in np.random.default_rng(3).choice([-31, -30, -9, -1, 0, 2, 29, 31, 31], (30, 64)):
        [(_, expected)] = textbook_list(llrs.tolist(), design.polar.information, 1, limit=63)
        assert attempt(design, llrs).bits[0].tolist() == expected


@pytest.mark.parametrize("kind", ["fixed", "float"])
def test_replay_gives_the_leaf_llrs_of_any_path(kind):
    design = design_of(64, 32, "none", kind)
    paths = np.random.default_rng(4).integers(0, 2, (6, 64), np.uint8) * (np.arange(6) % 2)[:, None].astype(np.uint8)
    for llrs, u in zip(design.numbers.quantise(noisy(design, 6, 3) + 12), paths, strict=True):
        expected = [leaf_llr(llrs.tolist(), u[:position].tolist(), design.numbers.llr_limit) for position in range(64)]
        assert replay(llrs, u, design.numbers).tolist() == expected


def test_inverting_a_pruning_of_one_path_flips_a_bit():
    design = design_of(32, 16, "none", list_size=1)
    for llrs, position in zip(noisy(design, 16, 1), design.polar.information.tolist(), strict=True):
        first = attempt(design, llrs)
        u = first.bits[0].tolist()
        assert first.gaps[position] == abs(leaf_llr(llrs.tolist(), u[:position]))
        [(_, expected)] = textbook_list(llrs.tolist(), design.polar.information, 1, [*u[:position], 1 - u[position]])
        inverted = Attempt(llrs, design.polar, design.numbers, 1, design.node_limits, inverted=[position])
        assert inverted.bits[0].tolist() == expected
