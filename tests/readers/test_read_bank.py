"""Banks in the layouts, and the states, that people have them in."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import DATA, needs_data, quietly

import qenv

ITEMS = np.array([[1.2, -0.5, 0.2, 1], [0.8, 0.25, 0.1, 0.95], [2.0, 1.5, 0, 1]])
CLEAN = "id,a,b,c,d\né1,1.2,-0.5,0.2,1\nq2,0.8,0.25,0.1,0.95\nq3,2.0,1.5,0,1\n"
NAMED, NUMBERED = ("é1", "q2", "q3"), ("1", "2", "3")


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        path = tmp_path / "bank.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return qenv.read_bank(path, **options)

    return from_content


def table(bank):
    return np.column_stack([bank.a, bank.b, bank.c, bank.d])


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "case and spaces": CLEAN.replace("id,a,b,c,d", " ID, A ,B,C , D").replace(",0", " , 0"),
    "title": "Spring form, v2\n\n" + CLEAN,
    "padded title": "Spring form,,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "comments": "# exported, today\n" + CLEAN + "# end\n",
    "repeated header": CLEAN.replace("q3", "id,a,b,c,d\nq3"),
    "full-width digits": CLEAN.replace("1.2", "１．２"),
    "true minus": CLEAN.replace("-", "−"),
    "long names": CLEAN.replace("id,a,b,c,d", "Item ID,Discrimination,Difficulty,Guessing,Upper"),
    "mirt's IRT form": CLEAN.replace("id,a,b,c,d", '"",a,b,g,u'),
    "write.table": CLEAN.replace("id,a,b,c,d", '"a","b","c","d"').replace(",", " "),
    "no header": CLEAN.partition("\n")[2],
    "mirt": '"","a1","d","g","u"\né1,1.2,0.6,0.2,1\nq2,0.8,-0.2,0.1,0.95\nq3,2,-3,0,1\n',
    "TestDesign": "ID,MODEL,PAR1,PAR2,PAR3,PAR4\né1,3PL,1.2,-0.5,0.2,\n"
    "q2,4PL,0.8,0.25,0.1,0.95\nq3,2PL,2,1.5,NA,NA\n",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_bank(read, form):
    bank = read(SAME[form])
    np.testing.assert_allclose(table(bank), ITEMS)
    assert bank.ids == NAMED


def test_a_legacy_code_page_is_read_with_a_warning_or_by_name(read):
    with pytest.warns(qenv.InputWarning, match="read as cp1252"):
        assert read(CLEAN.encode("cp1252")).ids == NAMED
    assert read(CLEAN.replace("é", "ж").encode("cp1251"), encoding="cp1251").ids[0] == "ж1"


@pytest.mark.parametrize(
    "content", ["b\n-0.5\n1\n", "-0.5\n1\n", "Difficulty\n-0,5\n1\n", "item,b\n1,-0.5\n2,1\n"]
)
def test_b_alone(read, content):
    np.testing.assert_allclose(table(read(content)), [[1, -0.5, 0, 1], [1, 1, 0, 1]])


def test_numbered_rows_without_a_header_are_ids_not_slopes(read):
    bank = read("".join(f"{k},1.5,0.{k}\n" for k in range(1, 8)))
    assert (bank.a.tolist(), bank.b[-1]) == ([1.5] * 7, 0.7)


@pytest.mark.parametrize(
    ("source", "ids"),
    [
        (ITEMS, NUMBERED),
        (ITEMS.tolist(), NUMBERED),
        (np.column_stack([ITEMS, [0, 0.3, 0]]), NUMBERED),
        (dict(zip("abcd", ITEMS.T, strict=True)), NUMBERED),
        ([dict(zip("abcd", row, strict=True)) for row in ITEMS], NUMBERED),
        (pd.DataFrame(ITEMS), NUMBERED),
        (pd.DataFrame(ITEMS, columns=list("abcd"), index=NAMED), NAMED),
        (pd.DataFrame(ITEMS[:, ::-1], columns=list("dcba")).assign(item=NAMED), NAMED),
    ],
)
def test_tables_from_python(source, ids):
    bank = qenv.read_bank(source)
    assert (table(bank) == ITEMS).all()
    assert bank.ids == ids


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("items")
    for row in [
        ["Form A"],
        [],
        ["id", *"abcd"],
        *([n, *r] for n, r in zip(NAMED, ITEMS, strict=True)),
    ]:
        sheet.append(row)
    book.save(tmp_path / "bank.xlsx")
    assert (table(qenv.read_bank(tmp_path / "bank.xlsx")) == ITEMS).all()
    book.copy_worksheet(sheet)
    book.save(tmp_path / "bank.xlsx")
    with pytest.raises(qenv.InputError, match="cannot tell which sheet"):
        qenv.read_bank(tmp_path / "bank.xlsx")


def test_unusable_items_are_counted_and_named(read):
    content = (
        "id,a,b,c,b2\nok,1,0,0,\nflat,0,0,0,\nneg,-1,0,0,\ngap,1,NA,0,\nsure,1,0,1,\npoly,1,0,0,2\n"
    )
    with pytest.warns(qenv.InputWarning) as caught:
        bank = read(content)
    assert (bank.ids, bank.left_out) == (("ok",), ("flat", "neg", "gap", "sure", "poly"))
    for part in (
        "5 of 6",
        "2 for a slope of zero or less (flat, neg)",
        "parameter (gap)",
        "(sure)",
        "scoring (poly)",
    ):
        assert part in str(caught[0].message)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,a1,a2,d\nx,1,0,0\ny,1,0.5,0\n", r"more than one dimension \(y\)"),
        ("id,b,alpha\nx,0,1.5\n", "every slope is taken as 1"),
        ("id,a,b\nx,1,0\nTotal,1,0\n", "row 3, which holds totals"),
    ],
)
def test_doubts_are_voiced(read, content, message):
    with pytest.warns(qenv.InputWarning, match=message):
        assert read(content).ids == ("x",)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no items"),
        ("a,b\n", "no items"),
        ("a,b\n1,0\n1,hard\n", "row 3, column 'b': 'hard' is not a number"),
        ("a,b\n1,1_0\n", "'1_0' is not a number"),
        ("a,b\n0,1\n-1,2\n", "row 2, column 'a': a slope of zero or less, and none"),
        ("a,b,D\n1,0,2.5\n", "row 2, column 'D': asymptotes"),
        ("a,d\n1,0.5\n", "row 1, column 'd': there is no difficulty"),
        ("a1,d,b\n1,0,0\n", "column 'b' gives the difficulty too"),
        ("a,b,difficulty\n1,0,0\n", "same parameter as column 'b'"),
        ("id,a,b\nx,1,0\nx,1,1\n", "row 3, column 'id': item 'x' is in row 2 too"),
        ("a,b\n1,0\n1,2,0,5\n", "row 3, column 3: the row has 4 cells"),
        ("x,y\n1,2\n", "row 1: no column among x, y is a difficulty"),
        ("-1,5\n0,25\n", "a,b or one number with a decimal comma"),
        ("1,1.5,0.2\n2,1.1,0.3\n", "an id or a slope"),
        ("ID,PAR1\nx,1\n", "needs a MODEL column"),
        ('id,a,b\n"x,1,0\ny,1,0\n', "row 2: .* quote left open"),
        (b"\x00\x01\x02\x00\x00\x00", "not a text file"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as xlsx or CSV"),
    ],
)
def test_refusals_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content)


@pytest.mark.slow
def test_the_limit(read):
    assert len(read("b\n" + "0.5\n" * 100_000)) == 100_000
    with pytest.raises(qenv.InputError, match="more than 100,000 items"):
        read("b\n" + "0.5\n" * 100_001)


@needs_data
@pytest.mark.parametrize(
    ("name", "size", "first"),
    [
        ("tcals.txt", 85, [2.225, -1.885, 0.21, 1]),
        ("naep_math_g8_2015.csv", 119, [0.72419, -0.087, 0.12483, 1]),
        ("testdesign_science.csv", 918, [0.296120154, -0.607077372, 0.198712573, 1]),
        ("credential_bank.csv", 170, [0.67149, -3.52612, 0, 1]),
    ],
)
def test_the_real_banks(name, size, first):
    with quietly():
        bank = qenv.read_bank(DATA / name)
    frame = pd.read_csv(DATA / name, sep=None, engine="python")
    difficulties = frame.b if "b" in frame else frame.PAR2[frame.MODEL == "3PL"]
    assert (len(bank), len(bank.left_out), table(bank)[0].tolist()) == (
        size,
        len(frame) - size,
        first,
    )
    np.testing.assert_allclose(bank.b, difficulties)
