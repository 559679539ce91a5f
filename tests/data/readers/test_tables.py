import gzip
import zipfile

import attrs
import numpy as np
import openpyxl
import pandas as pd
import pytest

from gptem.data import TraitTable, limits, read_traits
from tests.data.support import refused, warned

TEXT = "taxon,mass,wing\nGröße a,1.5,-2\nb,NA,0.25\n"
TAXA = ["Größe a", "b"]
VALUES = [[1.5, -2], [np.nan, 0.25]]
ROWS = [["taxon", "mass", "wing"], ["Größe a", 1.5, -2], ["b", None, "0.25"]]


def assert_usual(table):
    assert (list(table.taxa), table.traits) == (TAXA, ("mass", "wing"))
    np.testing.assert_array_equal(table.values, VALUES)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(folder / "book.xlsx")
    return folder / "book.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        gzip.compress(TEXT.encode(), mtime=0),
        TEXT.replace("\n", "\r"),
        TEXT.replace("\n", ",\n\n,,,\n"),
        TEXT.replace(",", " | "),
        TEXT.replace("-", "−"),
        TEXT.replace(",", ";"),
        TEXT.replace(",", "\t").replace(".", ","),
        "sep=;\n" + TEXT.replace(",", ";").replace(".", ","),
        "# by me, today, at noon\n" + TEXT,
        "#" + TEXT,
        '"mass" "wing"\n"Größe a"   1.5 -2\n"b" NA\t0.25\n',
        'mass,wing,taxon\n1.5,-2,"Größe a" \n?,2.5e-1,b\n',
    ],
    ids=lambda _: "",
)
def test_spellings(content, write):
    assert_usual(read_traits(write(content)))


def test_title_is_left_out_aloud(write):
    with warned("line 3", "Birds of 2020"):
        assert_usual(read_traits(write("Birds of 2020,,\n\n" + TEXT)))


def test_code_page_is_never_guessed(write):
    path = write(TEXT.encode("cp1252"))
    with refused("line 2", "0xF6", "--encoding"):
        read_traits(path)
    assert_usual(read_traits(path, encoding="cp1252"))
    assert_usual(read_traits(write(TEXT), encoding="cp1252"))
    with refused("--encoding klingon"):
        read_traits(path, encoding="klingon")


def test_comma_before_three_digits_is_never_guessed(write):
    path = write("taxon\tmass\twing\na\t1,234\t5\n")
    with refused("1,234", "--decimal"):
        read_traits(path)
    assert read_traits(path, decimal=".").values[0, 0] == 1234
    assert read_traits(path, decimal=",").values[0, 0] == 1.234


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("a,1,2\nb,3,4\n", "expected column names"),
        ("t,x,y\n,g,mm\na,1,2\n", "row of units"),
        ("t,x,y\na,1,2\nb,1,5,2\nc,1,2\n", "line 3: the row of b has 4 cells"),
        ('t,x,y\na,1,2\n"b,1,2\nc,1,2\n', "line 3"),
        ("t,x,y\na,1,2\n,1,2\n", "line 3 has no taxon name"),
        ("t,x,,y\na,1,2,3\n", "column 3 has values but no name"),
        ("t,x,,,y\na,1,2,3,4\n", "more than one column with no name"),
        ("t;x;y\na;1,5;2.5\n", "both 2.5 and 1,5"),
        ("t;x;y\na;1.234,5;2\n", "--decimal"),
        ("t,x,y\na,inf,2\nb,1,3\n", "not a number"),
        ("t,x,y\na,1_0,2\nb,1,3\n", "not a number"),
        ("t,x,y\na,1e200,2\n", "too large"),
        ("t,x,y\n", "no rows"),
        ("\n", "empty"),
        (gzip.compress(TEXT.encode(), mtime=0)[:-9], "gzip"),
        (b"PK\x03\x04 and no more", "workbook"),
        (b"\xd0\xcf\x11\xe0", "Save it as .xlsx"),
    ],
)
def test_faults(content, words, write):
    with refused("input.txt", words):
        read_traits(write(content))


def test_choosing_columns(write):
    path = write("n,x,y,name,y,body mass\n1,2,3,a,4,n.d.\n")
    table = read_traits(path, taxon_column="Name", columns=["body_mass", "x"], missing="N.D.")
    assert (table.taxa, table.traits) == (("a",), ("body mass", "x"))
    np.testing.assert_array_equal(table.values, [[np.nan, 2]])
    with refused("more than one column called y"):
        read_traits(path, columns=["x", "y"])
    with refused("Did you mean body mass?"):
        read_traits(path, columns=["bodymass"])


def test_workbook(tmp_path):
    assert_usual(read_traits(workbook(tmp_path, data=ROWS)))
    path = workbook(tmp_path, notes=[["Read me"]], data=ROWS, other=[["t", "x"], [7, 8]])
    with warned("sheet data is read", "notes and other", "--sheet"):
        assert_usual(read_traits(path))
    assert read_traits(path, sheet="other").taxa == ("7",)


def test_formula_without_a_result_is_not_missing(tmp_path):
    with refused("row 4", "=B2*2"):
        read_traits(workbook(tmp_path, data=[*ROWS, ["c", "=B2*2", 1]]))


def test_python_forms():
    frame = pd.DataFrame(VALUES, index=TAXA, columns=["mass", "wing"])
    names = {"columns": ["mass", "wing"]}
    assert_usual(read_traits(frame))
    assert_usual(read_traits(frame.convert_dtypes()))
    assert_usual(read_traits(frame.assign(species=TAXA).reset_index(drop=True)))
    assert_usual(read_traits(frame.assign(species=TAXA).set_index("species", drop=False)))
    assert_usual(read_traits(frame.to_dict("index")))
    assert_usual(read_traits(TraitTable(TAXA, ["mass", "wing"], VALUES)))
    assert_usual(read_traits(dict(zip(TAXA, VALUES, strict=True)), **names))
    assert_usual(read_traits(np.ma.masked_equal([[1.5, -2], [9, 0.25]], 9), taxa=TAXA, **names))
    assert read_traits(VALUES, taxa=TAXA).traits == ("x1", "x2")


@pytest.mark.parametrize("source", [np.eye(2), pd.DataFrame(np.eye(2))])
def test_order_never_stands_in_for_names(source):
    with refused("never by order"):
        read_traits(source)


def test_limits(write, tmp_path, monkeypatch):
    with refused("1,000 traits"):
        read_traits(np.ones((2, 1001)), taxa=TAXA)
    monkeypatch.setattr(limits, "BYTES", attrs.evolve(limits.BYTES, most=1000))
    padded = TEXT.encode() + b"\n" * 1000
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", padded)
    for path in (write(padded), write(gzip.compress(padded), "big.gz"), tmp_path / "big.xlsx"):
        with refused("1,000 bytes"):
            read_traits(path)
