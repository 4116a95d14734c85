"""The examples of the docs print what the docs show, and the docs' links lead somewhere.

Each page's examples run in order in an empty folder. What is shown is the text under a `$ command` in a `console`
block, or a `text` block right after a `python` block. It must be all that is printed, but `...` stands for any text.
An example that shows nothing only has to succeed. dlscl's warnings and errors must always be shown.
A block that is marked `toml file=NAME` is saved under that name.
"""

import doctest
import os
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from markdown_it import MarkdownIt

from scripts import api_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
MESSAGE = re.compile(r"^(?:dlscl: (?:warning|error): |\S+ DlsclWarning: ).*\n", re.MULTILINE)


def tokens_of(page):
    return MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8"))


def examples(page):
    """Each example as its command and the output that is shown for it."""
    found, script_ended = [], -9
    for index, token in enumerate(tokens_of(page)):
        language = token.info.strip() if token.type == "fence" else None
        if language == "python":
            found.append([[sys.executable, "-c", token.content], ""])
            script_ended = index
        elif language == "text" and index - script_ended <= 4:  # at most a paragraph, such as "It prints:", between
            found[-1][1], script_ended = token.content, -9
        elif language and " file=" in language:
            found.append([["bash", "-c", 'printf %s "$1" > "$0"', language.partition("=")[2], token.content], ""])
        elif language == "console":
            assert token.content.startswith("$ "), f"output with no command:\n{token.content}"
            found += [[["bash", "-o", "pipefail", "-c", line], shown] for line, shown in COMMAND.findall(token.content)]
        if token.type in ("fence", "code_block") and language != "console":
            unchecked = re.search(r"^(\$|>>>) |^\s*print\(.*\)  # ", token.content, re.MULTILINE)
            assert not unchecked, f"output shown in a form that is not compared:\n{token.content}"
    return found


def run(command, folder):
    env = {name: value for name, value in os.environ.items() if name not in ("PYTEST_CURRENT_TEST", "FORCE_COLOR")}
    env["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), env["PATH"]])
    env["PYTHONIOENCODING"] = "utf-8"
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "encoding": "utf-8"}
    return subprocess.run(command, cwd=folder, env=env, check=False, **options)


def assert_shown(shown, printed, example):
    """Spaces at the ends of lines, and empty lines at the end, do not count."""
    want, got = ("\n".join(line.rstrip() for line in text.rstrip().split("\n")) for text in (shown, printed))
    flags = doctest.ELLIPSIS | doctest.DONT_ACCEPT_TRUE_FOR_1 | doctest.DONT_ACCEPT_BLANKLINE
    assert doctest.OutputChecker().check_output(want, got, flags), f"{example}\nshown:\n{want}\nprinted:\n{got}"


def check_examples(page, folder):
    for command, shown in examples(page):
        done = run(command, folder)
        status = 2 if "dlscl: error: " in shown else 0
        assert done.returncode == status, f"{command[-1]}\nexits with {done.returncode}\n{done.stdout}\n{done.stderr}"
        assert_shown("".join(MESSAGE.findall(shown)), "".join(MESSAGE.findall(done.stderr)), command[-1])
        if shown.strip():
            assert_shown(MESSAGE.sub("", shown), done.stdout, command[-1])


def anchors(page):
    """The headings' anchors, by GitHub's rule."""
    tokens, seen, found = tokens_of(page), Counter(), set()
    for heading in (tokens[index + 1] for index, token in enumerate(tokens) if token.type == "heading_open"):
        words = "".join(child.content for child in heading.children if child.type in ("text", "code_inline"))
        name = re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")
        found.add(f"{name}-{seen[name]}" if seen[name] else name)
        seen[name] += 1
    return found


def broken_links(page):
    children = [child for token in tokens_of(page) for child in token.children or ()]
    broken = []
    for link in filter(None, (child.attrGet("href") or child.attrGet("src") for child in children)):
        parts = urlsplit(link)
        target = page.parent / unquote(parts.path) if parts.path else page
        has_anchor = parts.fragment and target.suffix == ".md"
        if not parts.scheme and (
            not target.exists() or (has_anchor and unquote(parts.fragment) not in anchors(target))
        ):
            broken.append(link)
    return broken


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_print_what_is_shown(page, tmp_path):
    check_examples(page, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_tables_are_whole(page):
    assert broken_links(page) == []
    assert re.findall(r"<!-- table: (\S+) -->\n(?!\|)", page.read_text(encoding="utf-8")) == []


SAMPLE = """# A page

```console
$ echo one; \\
  echo two
one
two
$ seq 100
1
...
100
$ echo "dlscl: warning: odd" >&2; echo progress >&2
dlscl: warning: odd
```

```toml file=saved.toml
key = "$HOME"
```

```console
$ cat saved.toml
key = "$HOME"
```

- In a list:

  ```python
  print(6 * 7)
  ```

  It prints:

  ```text
  42
  ```
"""


def test_a_true_page_passes(tmp_path):
    (tmp_path / "page.md").write_text(SAMPLE)
    assert len(examples(tmp_path / "page.md")) == 6
    check_examples(tmp_path / "page.md", tmp_path)


@pytest.mark.parametrize(
    ("true", "false", "complaint"),
    [
        ("one\ntwo\n", "one\nthree\n", "shown:"),
        ("one\ntwo\n", "one\n", "shown:"),
        ("one\ntwo\n", "one\ntwo\nthree\n", "shown:"),
        ("...\n100", "...\n99", "shown:"),
        ("\ndlscl: warning: odd\n", "\n", "shown:"),
        ("  42", "  41", "shown:"),
        ("seq 100", "false | seq 100", "exits with 1"),
        ("print(6 * 7)", "assert 0", "exits with 1"),
        ("print(6 * 7)", "print(6 * 7)  # 41", "not compared"),
        ("```console", "```sh", "not compared"),
        ("```console\n", "```console\nlost\n", "no command"),
    ],
)
def test_a_false_page_fails(true, false, complaint, tmp_path):
    (tmp_path / "page.md").write_text(SAMPLE.replace(true, false))
    with pytest.raises(AssertionError, match=complaint):
        check_examples(tmp_path / "page.md", tmp_path)


def test_broken_links_are_found(tmp_path):
    (tmp_path / "b.md").write_text("# The `[code]` table, and β\n# Twice\n# Twice\n```sh\n# comment\n```\n")
    good = ["b.md", "b.md#the-code-table-and-β", "b.md#twice-1", "#here", "https://example.org/a.md#b"]
    bad = ["c.md", "b.md#twice-2", "b.md#comment", "#twice"]
    rows = "".join(f"| [a]({link}) |\n" for link in good + bad)
    (tmp_path / "a.md").write_text(f"# Here\n\n| Link |\n|---|\n{rows}\n![a](lost.png)\n")
    assert broken_links(tmp_path / "a.md") == [*bad, "lost.png"]


def test_the_files_that_the_contributors_guide_names_exist():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    paths = re.findall(r"`((?:model|rtl|sim|scripts|tests)/[a-z_/.0-9]*)`", page)
    assert len(paths) > 20 and [path for path in paths if not (ROOT / path).exists()] == []


def test_the_public_names_exist_and_are_documented():
    page = api_reference.PAGE.read_text(encoding="utf-8")
    assert page == api_reference.reference(), "run `python -m scripts.api_reference`"
    for package in api_reference.PACKAGES:
        for name in package.__all__:
            # A dataclass with no docstring makes one up from its signature.
            assert not (getattr(package, name).__doc__ or f"{name}(").startswith(f"{name}("), name
            assert re.search(rf"`{package.__name__}\.{name}\b", page), name


@pytest.mark.slow
def test_embedding_in_amaranth(tmp_path):
    done = run([sys.executable, ROOT / "examples" / "embed_in_amaranth.py"], tmp_path)
    assert (done.returncode, done.stdout) == (0, "received 0xa7\n"), done.stderr


@pytest.mark.slow
def test_encoder_channel_and_decoder_in_one_simulation(tmp_path):
    done = run([sys.executable, ROOT / "examples" / "whole_link.py"], tmp_path)
    # The noise is drawn in every cycle, so the count moves with the decoder's timing.
    assert done.returncode == 0 and re.fullmatch(r"received 'polar' through \d\d wrong bits\n", done.stdout), (
        done.stderr
    )


@pytest.mark.slow
def test_a_new_metric_beside_beta(tmp_path):
    done = run([sys.executable, ROOT / "examples" / "own_metric.py"], tmp_path)
    assert done.returncode == 0 and (tmp_path / "metrics.png").exists(), done.stderr
    plain, own, learned = (float(line.split()[-1]) for line in done.stdout.splitlines())
    assert plain > 1.1 * own and plain > 1.1 * learned


@pytest.mark.slow
def test_the_model_as_a_scoreboard(icarus, tmp_path):
    done = run([sys.executable, ROOT / "examples" / "cocotb_scoreboard.py"], tmp_path)
    assert done.returncode == 0 and "PASS=1 FAIL=0" in done.stdout, done.stdout + done.stderr
