"""Runs the manual's examples: `toml` blocks load, `sh` ones succeed, `python` ones match."""

import doctest
import re
import shlex
from pathlib import Path

import pytest

import framestab

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(toml|sh|python)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_examples(page, run):
    names = {}
    for language, code in BLOCK.findall(text_of(page)):
        if language == "toml":
            Path("model.toml").write_text(code, encoding="utf-8")
            assert framestab.load("model.toml").members
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                assert program == "framestab", "mark any other command as bash"
                run(*arguments)
        else:
            example = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), 0)
            outcome = doctest.DocTestRunner().run(example, clear_globs=False)
            assert outcome.attempted, "write Python examples with >>>"
            assert not outcome.failed
            names = example.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r'(?:\]\(|src=")(?!https?:)([^)#"]+)', text_of(page))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_shows_the_real_output(run):
    (shown,) = re.findall(r"^```text\n(.*?)^```$", text_of(PAGES[0]), re.MULTILINE | re.DOTALL)
    last_digit = re.compile(r"(?<=\.\d{11})\d")  # the upper bound is 9 ulps from rounding it up
    assert last_digit.sub("", shown) in last_digit.sub("", run("solve", "two-bay").stdout)


def test_the_citation_has_the_version():
    assert f"\nversion: {framestab.__version__}\n" in text_of(ROOT / "CITATION.cff")
