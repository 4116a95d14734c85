"""The bound on the forks of a 5G code."""

import numpy as np
import pytest

from dlscl.codes.nr.scheme import NrScheme
from dlscl.codes.nr.sizes import Sizes
from dlscl.decoding.nodes import partition
from dlscl_rtl.nr.fork_bound import most_forks
from tests.rtl.designs import core


@pytest.mark.parametrize("keys", [{"rate1_forks": 2, "pes": 16}, {"spc_forks": 1}, {"nodes": "leaf"}], ids=str)
def test_no_code_has_more_forks_and_some_come_near(keys):
    p, rng = core(nr="uci", strategy="prune", retries=2, **{"nodes": "fast"} | keys), np.random.default_rng(0)
    sizes = [(19, 30), (1012, 1024), *((rng.integers(20, e - 11), e) for e in rng.integers(520, 1024, 60))]
    codes = [NrScheme(Sizes("uci", int(a), int(e))).code for a, e in sizes]
    found = max(sum(len(node.forks) for node in partition(code, p.limits).values()) for code in codes)
    assert 0.9 * most_forks(p) < found <= most_forks(p)
