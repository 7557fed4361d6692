import json

import pytest

from framestab import ModelError, buckle, load, save
from framestab.files.disk import whole_file
from framestab.files.models import examples
from tests.models import column


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize("name", examples())
def test_examples_survive_being_written_back(name, suffix, tmp_path):
    frame = load(name)
    save(frame, tmp_path / f"copy{suffix}")
    assert load(tmp_path / f"copy{suffix}") == frame


def test_overrides_and_awkward_names_are_saved(tmp_path):
    model = column(load="-P") | {"parameters": {"P": 1}, "title": 'a "b"\nc'}
    model["members"] = {'stütze "1".x': model["members"]["column"]}
    save(load(model, P=2), tmp_path / "m.toml")
    again = load(tmp_path / "m.toml")
    assert again.parameters == {"P": 2}
    assert list(buckle(again).K) == ['stütze "1".x']


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_and_line_endings(encoding, newline, tmp_path):
    text = examples()["portal"].read_text().replace("Portal", "Pórtico")
    (tmp_path / "m.toml").write_text(text, encoding, newline=newline)
    frame = load(tmp_path / "m.toml")
    assert frame.title.startswith("Pórtico")
    assert frame.to_dict()["members"] == load("portal").to_dict()["members"]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("m.toml", "[nodes]\na = [0, 0]\na = [1, 1]\n", "line 3.*given twice"),
        ("m.toml", "[nodes]\na = [0, 4 m]\n", "line 2.*not valid TOML"),
        ("m.json", '{"nodes": {"a": [0, 0], "a": [1, 1]}}', '"a" is given twice'),
        ("m.json", '{"nodes": }', "line 1, column 11.*not valid JSON"),
        ("m.json", "[" * 100_000, "nested"),
        ("m.toml", "a" + ".a" * 100_000 + " = 1", "nested"),
        ("m.json", '{"format": ' + "9" * 5000 + "}", "digits"),
        ("m.json", json.dumps([1]), "not a model"),
        ("m.toml", "", "nodes: there are none"),
        ("m.toml", "\0\1", "not text"),
    ],
    ids=range(10),
)
def test_broken_files_are_refused_with_their_name(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(ModelError, match=f"(?s){name}.*{message}"):
        load(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path):
    target = tmp_path / "out.csv"
    target.write_text("old")

    def write_half():
        with whole_file(target) as draft:
            draft.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
