import pytest

import framestab
from framestab.design import choose_section, column_strength, read_sections

TABLE = """name,mass (kg/m),A (cm2),Ix (cm4),ry (mm),d (mm),bf (mm),tf (mm),tw (mm)
HEB 200,61.3,78.1,5696,50.7,200,200,15,9
HEA 200,42.3,53.8,3692,49.8,190,200,10,6.5
"""


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "own.csv").write_text(text, encoding="utf-8")
        return read_sections(tmp_path / "own.csv")

    return read


@pytest.mark.parametrize("text", [TABLE, "\ufeff" + TABLE.replace(",", ";").replace(".", ",")])
def test_a_table_is_read_in_its_units(read, text):
    shape = read(text)["HEB 200"]
    assert (shape.A, shape.d, shape.weight) == pytest.approx((78.1e-4, 0.2, 61.3 * 9.80665))
    assert (shape.rx, shape.Iy) == pytest.approx((0.0854, 2003e-8), rel=3e-3)  # the catalogue's


@pytest.mark.parametrize(
    "text",
    [
        TABLE + "Total,103.6,131.9,,,,,,\n",
        TABLE.replace("5696", "5 696").replace("3692", "3\u00a0692").replace(" (", "\u00a0("),
        "name,mass,A,Ix,ry,d,bf,tf,tw\n-,kg/m,[cm2],cm4,mm,mm,mm,mm,(mm)"
        + TABLE[TABLE.index("\n") :],
    ],
    ids=["total", "spaces", "row of units"],
)
def test_a_table_as_people_keep_it(read, text):
    assert read(text) == read(TABLE)


@pytest.mark.parametrize(
    ("headings", "values"),
    [
        ("Iy (cm4);Iz (cm4)", "8356;603,8"),
        ("iy (cm);iz (cm)", "12,46;3,35"),
        ("Iy (cm4);iy (cm);Iz (cm4);iz (cm);Ix (cm4)", "8356;12,46;603,8;3,35;20,12"),
    ],
)
def test_in_a_european_table_y_is_strong(read, headings, values):
    shape = read(
        "Section;G (kg/m);h (mm);b (mm);tw (mm);tf (mm);r (mm);d (mm);A (cm2);"
        f"Wel,y (cm3);Wpl,y (cm3);{headings}\n"
        f"IPE 300;42,2;300;150;7,1;10,7;15;248,6;53,8;557,1;628,4;{values}\n"
    )["IPE 300"]
    assert (shape.Ix, shape.Iy) == pytest.approx((8356e-8, 603.8e-8), rel=1e-3)  # three digits
    assert (shape.d, shape.bf, shape.k, shape.Zx) == pytest.approx((0.3, 0.15, 0.0257, 628.4e-6))


def test_a_table_serves_design_and_strength(read):
    sections = read(TABLE)
    result = choose_section(
        length="4 m",
        factored="900 kN",
        fy="235 MPa",
        E="210 GPa",
        axis="weak",
        curve="en-c",
        K=1,
        sections=sections,
    )
    assert result.section == "HEB 200"
    # By hand: slenderness 4000/50.7/93.9 = 0.840, chi = 0.637.
    assert result.candidates["HEB 200"].capacity == pytest.approx(0.637 * 7810 * 0.235, rel=1e-3)
    assert column_strength("heb200", "weak", 1, sections=sections).section == "HEB 200"


def test_a_bare_table_says_what_it_cannot_do(read):
    sections = read("shape,A (in2),rx (in),ry (in)\n<b>tube,5,2,2\n")
    column = {
        "length": "9 ft",
        "dead": "1 kip",
        "fy": "36 ksi",
        "axis": "weak",
        "sections": sections,
    }
    result = choose_section(**column)
    assert "not flagged" in result.notes[0]
    assert "<b>" not in result._repr_html_()
    with pytest.raises(framestab.ModelError, match="no plastic modulus"):
        choose_section(**column, connection="5 kNm")
    with pytest.raises(framestab.ModelError, match="has no plates"):
        column_strength("<b>tube", "weak", 1, sections=sections)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A (cm2)", "A", 'column "A": the heading has no unit'),
        ("A (cm2)", "A (cm)", "is not an area"),
        ("A (cm2)", "A (mm2)", "line 2: d, bf, tf, tw and k are not"),
        ("Ix (cm4)", "Ix (mm4)", "stiffer about y"),
        ("Ix (cm4)", "It (cm4)", 'no column "Ix" or "rx"'),
        ("Ix (cm4)", "Iz (cm4)", "stiffer about z than about y"),
        ("d (mm)", "rx (mm)", "rx is not the root"),
        ("d (mm)", "Zx (mm3)", "Zx does not fit"),
        ("53.8", "-53.8", "line 3.*not positive"),
        ("53.8", "", "not a number"),
        ("HEA 200", "heb200", "given twice"),
        ("HEA 200", "", "is no name"),
    ],
)
def test_a_wrong_table_is_refused(read, old, new, message):
    with pytest.raises(framestab.ModelError, match=message):
        read(TABLE.replace(old, new))
