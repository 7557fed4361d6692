from base64 import b64decode
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import framestab
from tests.models import column, portal

NAMES = {"left": "<b>", "right": "$x_$", "beam": "[red]=1+1"}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.texts, self.sources = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for key, value in attributes if key in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_the_report_stands_alone_and_repeats_its_model(run, tmp_path):
    run("report", "two-bay", "--out", "r.html")
    page = Page(tmp_path / "r.html")
    assert {"2.048", "1.787", "2.626", "7.6608", "Working", "Assumptions"} <= set(page.texts)
    assert f"Calculated with framestab {framestab.__version__}, model two-bay." in page.texts
    assert [source[:11] for source in page.sources] == ["data:image/"] * 3
    (tmp_path / "again.toml").write_text(next(t for t in page.texts if t.startswith("format = 1")))
    assert framestab.load("again.toml") == framestab.load("two-bay")


def test_names_stay_text(run, tmp_path):
    model = portal() | {"title": "</title><script>"}
    model["members"] = {NAMES[name]: entry for name, entry in model["members"].items()}
    framestab.save(framestab.load(model), "m.json")
    run("report", "m.json", "--out", "r.html")
    page, terminal = Page(tmp_path / "r.html"), run("solve", "m.json").stdout
    assert not {"b", "script"} & page.tags
    frame = ElementTree.fromstring(b64decode(page.sources[1].partition(",")[2]))
    for texts in (page.texts, frame.itertext(), terminal.split()):
        assert {*NAMES.values(), model["title"]} <= set(texts)


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["softening"], "This is a limit point"),
        (["steel-frame", "--combination", "wind"], "combination wind"),
        (["gable"], "Does not apply"),
        (["tie.toml"], "no critical load"),
    ],
)
def test_other_kinds_of_model(run, tmp_path, arguments, said):
    framestab.save(framestab.load(column(load=1.0)), "tie.toml")
    run("report", *arguments, "--out", "r.html")
    assert said in " ".join(Page(tmp_path / "r.html").texts)
