"""The C model equals the reference decoder on every frame, both optimised and under the sanitisers."""

import ctypes
import json
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dlscl import DlsclError, encode, load_design, transmit
from dlscl.codes.nr.sizes import Sizes
from dlscl.decoding import guard
from dlscl.decoding.beta import Beta
from dlscl.decoding.inversion_costs import DOUBT_ENTRIES, InversionCosts
from dlscl.files.learned import Learned, write_learned
from dlscl.kernels import decode_frames
from dlscl.reference import decode_reference
from dlscl_rtl import control_word, table_writes
from dlscl_rtl.spec.nr import CONTROL
from dlscl_sim.benches.stimuli import with_edge_cases
from dlscl_sim.c_model.files import design_files, lane_bits, shared_files
from scripts.signoff.random_designs import random_design, random_nr_code
from tests.model.plain_codes import PLAIN_CODES

pytestmark = pytest.mark.slow

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
BUILDS = {"optimised": ["-O2", "-fPIC"], "sanitised": ["-O0", "-fsanitize=address,undefined", "-fno-sanitize-recover"]}
NR_BUILDS = (
    ("nr-l8", "decoder.retries=2"),
    ("nr-l2", "decoder.strategy=prune", "decoder.retries=3", "arithmetic.input_bits=8"),
    ("nr-l2", "decoder.list_size=1", "decoder.guard=false", "decoder.retries=3", "arithmetic.input_bits=11"),
)
OTHER_TOOLS = ("systematic", "bit_reversed")
seeds = st.integers(0, 2**32)


class Compiler:
    """Builds programs from the files of a bundle. Each source is compiled once, and the model is the same for all."""

    def __init__(self, folder):
        self.folder, self.count = folder, 0
        self.object, self.program = cache(self.object), cache(self.program)
        for name, text in (shared_files() | design_files(load_design("paper-l1"))).items():
            (folder / name).write_text(text)

    def run(self, suffix, *arguments):
        self.count += 1
        output = self.folder / f"{self.count}{suffix}"
        subprocess.run(["cc", "-o", output, *arguments], cwd=self.folder, check=True)
        return output

    def object(self, text, build):
        (self.folder / "source.c").write_text(text)
        return self.run(".o", "-c", *STRICT, *BUILDS[build], "source.c")

    def program(self, design, build, *options, main=None):
        files = shared_files() | design_files(design) | ({"dlscl_decoder_main.c": main} if main else {})
        objects = [self.object(text, build) for name, text in files.items() if name.endswith(".c")]
        return self.run(".out", *BUILDS[build], *options, *objects, "-lm")


@pytest.fixture(scope="module")
def compiler(tmp_path_factory):
    return Compiler(tmp_path_factory.mktemp("c_model"))


def run(program, data, *options):
    return subprocess.run([program, *options], input=data, capture_output=True, check=False)


def assert_same(compiler, design, llrs, *, build=None, decoder=decode_reference):
    """`build` is the 5G design whose program gets the control word of `design`. Returns the expected results."""
    limit, lane_bytes = design.numbers.input_limit, lane_bits(design) // 8
    wanted = decoder(design, np.clip(llrs, -limit, limit))
    options = ["--json", *(["--control", hex(control_word(design))] if build else [])]
    names = [
        "crc_ok",
        "attempts",
        "erased",
        *["margin", "gap"] * design.decoder.guard,
        *["rnti"] * design.code.any_rnti,
        *["hit_limit"] * design.searches,
    ]
    frames = [
        {"payload": "".join(map(str, wanted.payload[row])), "flips": wanted.flips[row, : attempts - 1].tolist()}
        | {name: getattr(wanted, name)[row].item() for name in names}
        for row, attempts in enumerate(wanted.attempts)
    ]
    for kind in BUILDS:
        done = run(compiler.program(build or design, kind), llrs.astype(f"<i{lane_bytes}").tobytes(), *options)
        assert (done.returncode, done.stderr) == (0, b"")
        assert json.loads(done.stdout)["frames"] == frames, design
    return wanted


def hard_frames(design, count, rng, ebn0_db=None):
    """Noisy frames, every other one made an edge case, and a last one with values that the lanes must saturate."""
    payloads = rng.integers(0, 2, (count, design.scheme.payload_bits), np.uint8)
    noisy = design.numbers.quantise(transmit(design, payloads, ebn0_db or rng.uniform(-1, 3), rng))
    llrs, top = with_edge_cases(design, noisy, rng, 2, int(rng.integers(7))), 1 << lane_bits(design) - 1
    llrs[-1] = np.clip(8 * noisy[-1], -top, top - 1)
    return llrs


def with_random_tables(design, rng, folder):
    code, size = design.polar, len(design.polar.information)
    matrix = np.diag(rng.integers(0, 2, size)) + rng.normal(0, 0.2, (size, size)) * (rng.random((size, size)) < 0.1)
    learned = {
        "beta": Beta(matrix, np.sort(rng.permutation(size)[: rng.integers(1, size + 1)]), rng.uniform(1, 30)),
        "costs": InversionCosts(rng.integers(0, 3, code.length) * 0.7, rng.uniform(0, 1, DOUBT_ENTRIES)),
    }
    for key, table in learned.items():
        write_learned(folder / key, Learned(table, code.length, code.information, 1, {}))
    return load_design(design.to_dict(), {f"decoder.{key}": folder / key for key in learned})


@pytest.mark.filterwarnings("ignore::dlscl.DlsclWarning")  # about the random frozen sets
@settings(max_examples=40)
@given(seed=seeds)
def test_random_designs(compiler, tmp_path_factory, seed):
    rng, folder = np.random.default_rng(seed), tmp_path_factory.mktemp("tables")
    design = random_design(rng, folder, longest=128)
    if rng.random() < 0.4:
        design = with_random_tables(design, rng, folder)
    if rng.random() < 0.25:
        channel, llr, fraction, metric = rng.choice([(2, 2, 0, 2), (15, 15, 12, 16), (13, 15, 10, 12)]).tolist()
        widths = {"channel_bits": channel, "llr_bits": llr, "fraction_bits": fraction, "metric_bits": metric}
        design = load_design(design.to_dict() | {"arithmetic": widths})
    if not design.code.reliability:
        design = load_design(design.to_dict(), {f"code.{key}": rng.random() < 0.4 for key in OTHER_TOOLS})
    assert_same(compiler, design, hard_frames(design, 9, rng))


@settings(max_examples=40)
@given(seed=seeds)
def test_one_5g_build_decodes_the_code_of_any_control_word(compiler, seed):
    rng = np.random.default_rng(seed)
    preset, *overrides = NR_BUILDS[rng.integers(len(NR_BUILDS))]
    build = load_design(preset, overrides)
    design = random_nr_code(rng, build, most_coded=1800)
    assert_same(compiler, design, hard_frames(design, 3, rng), build=build)


@pytest.mark.parametrize("strategy", ["flip", "prune"])
def test_a_5g_table_serves_its_own_code_only(compiler, tmp_path, strategy):
    rng, settings = np.random.default_rng(0), [f"decoder.strategy={strategy}", "code.payload=15", "code.coded=64"]
    build = with_random_tables(load_design("nr-l2", settings), rng, tmp_path)
    for design in (build, load_design("nr-l2", [*settings, "code.coded=65"])):
        assert assert_same(compiler, design, hard_frames(design, 7, rng, -2), build=build).attempts.max() > 2


def test_an_sci_shares_its_table_with_the_dci_of_its_sizes_as_in_the_rtl(compiler, tmp_path):
    rng, sizes = np.random.default_rng(0), ["code.nr=sci2", "code.payload=12", "code.coded=60"]
    sci = with_random_tables(load_design("nr-l2", sizes), rng, tmp_path)
    dci = load_design(sci.to_dict(), ["code.nr=dci"])
    assert table_writes(sci) == table_writes(dci) != []
    assert assert_same(compiler, dci, hard_frames(dci, 7, rng, 2), build=sci).attempts.max() > 2


@pytest.mark.parametrize(
    ("preset", "overrides", "ebn0_db"),
    [
        ("fast-l8", [], 2.5),
        ("plus-l2", ["decoder.retries=64", "decoder.depth=8"], 2.5),
        ("fast-1024-l8", ["hardware.pes=64", "decoder.node_size=64", "decoder.repetition_size=64"], 1.2),
        ("nr-l2", ["code.payload=361", "code.coded=1101"], 1.2),
        ("nr-l2", ["code.nr=dci", "code.payload=7", "code.coded=108", "code.any_rnti=true"], 3),
    ],
)
def test_many_frames_of_the_presets_equal_the_kernels(compiler, preset, overrides, ebn0_db):
    design = load_design(preset, overrides)
    llrs = hard_frames(design, 2**15 // design.scheme.coded_bits, np.random.default_rng(0), ebn0_db)
    wanted = assert_same(compiler, design, llrs, decoder=decode_frames)
    assert (wanted.crc_ok & (wanted.attempts > 1)).any() and not wanted.crc_ok.all()


@pytest.mark.parametrize("preset", ["nr-l2", "nr-l8"])
def test_any_rnti_counts_the_words_that_try_the_crc(compiler, preset):
    known = load_design(preset, ["code.nr=dci", "code.payload=39", "code.coded=108"])
    blind = load_design(known, ["code.any_rnti=true"])
    llrs = known.numbers.quantise(transmit(known, np.ones((1000, 39), np.uint8), 2.5))
    named, found = decode_frames(known, llrs), decode_frames(blind, llrs)
    assert (named.crc_ok & ~found.crc_ok & (named.attempts <= found.attempts)).any()  # a path ranks too low
    assert_same(compiler, blind, llrs, build=load_design(preset), decoder=decode_frames)


def loaded(compiler, design):
    """The design's model in this process, and its memory."""
    functions, model = ctypes.CDLL(compiler.program(design, "optimised", "-shared")), (ctypes.c_int64 * 2**17)()
    assert functions.dlscl_init(model, ctypes.byref(ctypes.c_char.in_dll(functions, "dlscl_decoder_design"))) == 0
    return functions, model


@pytest.fixture(scope="module")
def library(compiler):
    return loaded(compiler, load_design("nr-l2"))


def assert_encodes(functions, model, design, rng):
    payload, coded = rng.integers(0, 2, design.code.payload, np.uint8), np.ones(design.scheme.coded_bits, np.uint8)
    sized = [each for bits in (payload, coded) for each in (bits.ctypes, ctypes.c_size_t(len(bits)))]
    assert functions.dlscl_encode(model, *sized) == 0
    np.testing.assert_array_equal(coded, encode(design, payload)[0])


@settings(max_examples=150)
@given(seed=seeds)
def test_it_encodes_every_5g_code(library, seed):
    (functions, model), rng = library, np.random.default_rng(seed)
    design = random_nr_code(rng, load_design("nr-l2"))
    assert functions.dlscl_select(model, ctypes.c_uint64(control_word(design))) == 0
    assert_encodes(functions, model, design, rng)


@pytest.mark.parametrize("keys", [(), OTHER_TOOLS[:1], OTHER_TOOLS[1:], OTHER_TOOLS], ids=str)
def test_it_encodes_a_fixed_code(compiler, keys):
    design = load_design("paper-l1", [f"code.{key}=true" for key in keys])
    assert_encodes(*loaded(compiler, design), design, np.random.default_rng(0))


@pytest.mark.parametrize("code", PLAIN_CODES, ids=PLAIN_CODES)
def test_it_encodes_and_decodes_any_plain_code(compiler, code):
    decoder = {"list_size": 2, "retries": 3, "strategy": "prune", "nodes": "fast", "guard": True}
    tables = {"code": PLAIN_CODES[code], "decoder": decoder, "arithmetic": {"input_bits": 7}}
    design, rng = load_design(tables), np.random.default_rng(0)
    assert_encodes(*loaded(compiler, design), design, rng)
    assert assert_same(compiler, design, hard_frames(design, 15, rng, 2)).attempts.max() > 1


@pytest.mark.parametrize(
    ("code", "decoder"),
    [
        (PLAIN_CODES["PAC"], {"strategy": "prune", "waves": [3, 5]}),
        (PLAIN_CODES["PAC"], {"strategy": "flip", "waves": [3, 5]}),
        (PLAIN_CODES["PAC"], {"waves": [2, 4], "guard": True, "list_size": 1}),
        (PLAIN_CODES["shortened PAC"] | {"crc": "none"}, {"list_size": 1, "depth": 2}),
        ({"length": 64, "payload": 32, "crc": "none", "reliability": "rm", "precoder": "1011011"}, {"waves": [4, 1]}),
        ({"nr": "uci", "payload": 12, "coded": 40}, {"guard": True}),
        ({"nr": "dci", "payload": 12, "coded": 50, "any_rnti": True}, {"guard": True}),
    ],
)
def test_waves_and_searches(compiler, code, decoder):
    decoder = {"list_size": 2, "retries": 10, "strategy": "search", "nodes": "fast"} | decoder
    design = load_design({"code": code, "decoder": decoder})
    llrs = hard_frames(design, 400, np.random.default_rng(0), 4 if code.get("any_rnti") else 1.5)
    wanted = assert_same(compiler, design, llrs, decoder=decode_frames)
    assert len(set(wanted.attempts)) > 3


def test_a_5g_search_refuses_a_code_that_it_has_no_table_for(compiler):
    build = load_design("nr-l2", ["decoder.strategy=search"])
    other = control_word(load_design(build, ["code.payload=50"]))
    functions, model = loaded(compiler, build)
    assert functions.dlscl_select(model, ctypes.c_uint64(other)) == -2


def test_the_longest_code(compiler):
    design = load_design({"code": {"coded": 4000, "payload": 3000}, "decoder": {"retries": 1, "nodes": "fast"}})
    llrs = hard_frames(design, 7, np.random.default_rng(0), 3)
    assert assert_same(compiler, design, llrs, decoder=decode_frames).crc_ok.any()


@pytest.mark.parametrize(
    "override", ["arithmetic.kind=float", "decoder.list_size=16", "decoder.retries=65", "decoder.metric=dscf"]
)
def test_a_design_beyond_the_c_model_is_refused(override):
    with pytest.raises(DlsclError, match=f"the C model .*{override.partition('=')[0]}"):
        design_files(load_design("paper-l1", [override]))


def test_it_refuses_the_control_words_that_the_model_does(library):
    functions, model = library
    channels = {0: "bch", 2: "uci"} | {1 | options: "dci" for options in (0, 16, 32, 48)}
    channels |= {1 | stage << 2 | stop: f"sci{stage}" for stage in (1, 2) for stop in (0, 32)}
    payloads = (0, 1, 11, 12, 19, 20, 32, 140, 141, 1706, 1707, 65535)
    lengths = (0, 20, 21, 30, 31, 35, 36, 163, 164, 864, 1386, 1727, 1728, 1782, 4096, 4097, 8192, 8193, 16385, 16386)
    for low_byte in range(256):
        for a, e in [(a, e) for a in payloads for e in lengths] if low_byte in channels else [(32, 864)]:
            try:
                legal = bool(Sizes(channels.get(low_byte, "none"), a, e))
            except DlsclError:
                legal = False
            word = CONTROL.const({"payload": a, "coded": e}).as_bits() | low_byte
            assert functions.dlscl_select(model, ctypes.c_uint64(word)) == (0 if legal else -3), hex(word)


def test_bad_arguments_return_an_error_code(compiler):
    main = Path(__file__).with_name("bad_arguments.c").read_text()
    done = run(compiler.program(load_design("nr-l2"), "sanitised", main=main), b"")
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize(
    ("data", "options", "complaint"),
    [
        (b"", [], "the input ends after 0 bytes of frame 1"),
        (bytes(1030), [], "a frame has 1024 bytes, but the input ends after 6 bytes of frame 2"),
        (b"", ["--control", "3"], "the control word is illegal"),
        (b"", ["--control", "uci"], "in hexadecimal"),
        (b"", ["frames.i8"], "the frames come on standard input"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_program_says_what_is_wrong(compiler, data, options, complaint):
    done = run(compiler.program(load_design("nr-l2"), "sanitised"), data, *options)
    assert done.returncode == 2
    assert complaint in done.stderr.decode()


def test_the_model_has_no_global_state_and_calls_only_string_and_math_functions(compiler):
    objects = [compiler.object(text, "optimised") for name, text in shared_files().items() if name.endswith(".c")]
    symbols = [line.split()[1:3] for line in subprocess.check_output(["nm", "-AP", *objects], text=True).splitlines()]
    assert [name for name, kind in symbols if kind in "bBdDC"] == []
    called = {name for name, kind in symbols if kind == "U" and not name.startswith(("dlscl_", "_"))}
    assert called <= {"memcpy", "memmove", "memset", "exp2", "log2", "floor", "fmin", "fmax", "frexp", "ldexp"}


def test_no_term_of_the_guard_depends_on_the_last_bits_of_a_logarithm(monkeypatch):
    strengths = np.unique(np.outer(guard.ladder(np.arange(-64, 16)), guard.ladder(np.arange(60))))
    exact = np.array(guard.terms(strengths))
    for error in (1e-6, -1e-6):  # a million times what a double can be off by in a term
        monkeypatch.setattr(guard.np, "rint", lambda values, error=error: np.floor(values + 0.5 + error))
        np.testing.assert_array_equal(np.array(guard.terms(strengths)), exact)
