import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from framestab import ModelError
from framestab.files.tables import csv_text, read_table


def read(folder, text):
    (folder / "t.csv").write_text(text, encoding="utf-8")
    table = read_table(folder / "t.csv", ["a", "b"])
    return [table.numbers(table.require(name)).tolist() for name in "ab"]


@pytest.mark.parametrize(
    "text",
    [
        "a,b\n0.5,1.125\n-2,3e2\n",
        "sep=;\nTest 4; March\n\n A ;B (kN m)\n0,5;1,125\n;\n\u22122;3e2\n",
        '# a, "b\nb\ta\t\n"1.125"\t0.5\t\n300\t-2\n\n',
        ',a,b,note\n,"0,5","1,125","x, y"\n,-2,300\n',
    ],
)
def test_forms_of_one_table(text, tmp_path):
    assert read(tmp_path, text) == [[0.5, -2], [1.125, 300]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a;b\n1,500;2\n", 'line 2, column "a": "1,500" is ambiguous'),
        ("a;b\n1.500;2,5\n", '"1.500" is ambiguous'),
        ("a;b\n1.500;2\n", '"1.500" is ambiguous'),
        ('a,b\n"1,500",2.5\n', '"1,500" is ambiguous'),
        ("a,b\n1,5,2,5\n", "line 2: a value stands under no heading"),
        ("a,b\n1\n", '"" is not a number'),
        ("a,b\n1,nan\n", "not a number"),
        ("a,b\n1,1e999\n", "too large"),
        ("a,a,b\n1,2,3\n", "two columns"),
        ("a,c\n1,2\n", 'no column "b"'),
        ("1,2\n", "no row is a header"),
        ("a,b\n", "nothing below"),
    ],
)
def test_unclear_tables_are_refused(text, message, tmp_path):
    with pytest.raises(ModelError, match=message):
        read(tmp_path, text)


@given(st.sampled_from(["", "a,b\n", "a;b\n"]), st.text('ab01.,;\t\n"#e-( )', max_size=40))
def test_any_text_is_finite_numbers_or_a_model_error(tmp_path_factory, header, text):
    try:
        columns = read(tmp_path_factory.getbasetemp(), header + text)
    except ModelError:
        return
    assert np.isfinite(columns).all()


def test_written_text_is_never_a_formula():
    assert csv_text([["=1+1", "a,b", -1.5, None, np.nan]]) == '\'=1+1,"a,b",-1.5,,\n'
