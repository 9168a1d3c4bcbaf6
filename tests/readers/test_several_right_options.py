"""Keys that accept more than one option."""

import pandas as pd
import pytest
from answer_files import NAMED_LAYOUTS, read, saved, table_of, warnings_of, workbook, written

import qenv

ITEMS = ["Q1", "Q2", "Q3", "Q4"]
BANK = qenv.Bank(b=[0] * 4, ids=ITEMS)
TABLE = table_of(
    [
        [10, "cat", "A", 0.5],
        [12, "Dog", "C", -1],
        [11, "cow", "B", 0.5],
        [10, "cow", "C", 5],
        [13, "dog", "D", -1],
    ]
)
RIGHT = [[1, 1, 1, 1], [1, 1, 1, 1], [0, 0, 0, 1], [1, 0, 1, 0], [0, 1, 0, 1]]
BARS = ["10|12", "cat|dog", "A|C", "0.50|-1"]
LISTS = [[10, 12.0], ("cat", "dog"), {"A", "C"}, [0.5, -1]]
LETTERS = table_of([list(row) for row in ("ABCC", "CBDA", "BADC", "DCAB")])
either_form = pytest.mark.parametrize("key", [BARS, LISTS], ids=["bars", "lists"])
either_bank = pytest.mark.parametrize("bank", [None, BANK], ids=["no bank", "bank"])


def check(responses, expected=RIGHT):
    assert responses.matrix().tolist() == expected
    assert warnings_of(responses) == []


def sources(folder, table, key):
    """Yield a table that holds its key, in each kind of source that can hold that key."""
    yield table
    lines = table.map(lambda cell: sorted(cell) if isinstance(cell, set) else cell)
    yield saved(folder, lines.to_json(orient="records", lines=True), "answers.jsonl")
    if key is BARS:
        yield workbook(folder, Answers=[list(table), *table.to_numpy().tolist()])
        for separator in ",;\t|":
            yield saved(folder, table.to_csv(index=False, sep=separator))


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@either_form
@either_bank
def test_a_key_from_python(tmp_path, layout, key, bank):
    source = written(tmp_path, TABLE, layout)
    as_table = pd.DataFrame({"item": ITEMS, "key": key})
    for given in (dict(zip(ITEMS, key, strict=True)), pd.Series(key, ITEMS), key, as_table):
        check(read(source, bank, key=given))


@pytest.mark.parametrize("layout", ["array", "no header"])
def test_a_table_with_no_header(tmp_path, layout):
    responses = read(written(tmp_path, LETTERS, layout), key=["A|C", ["B", "C"], "D", {"A"}])
    check(responses, [[1, 1, 0, 0], [1, 1, 1, 1], [0, 0, 1, 0], [0, 1, 0, 0]])


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@pytest.mark.parametrize(
    "content",
    [
        "item,key\nQ1,10 | 12\nQ2,cat|dog\nQ3,A or C\nQ4,.5|-1\n",
        "Q1;Q2;Q3;Q4\n10|12;cat|dog;A|C;0,5|-1\n",
        "\n".join(BARS),
        " ".join(BARS),
    ],
)
def test_a_file_of_keys(tmp_path, layout, content):
    check(read(written(tmp_path, TABLE, layout), key=saved(tmp_path, content, "key.txt")))


@pytest.mark.parametrize(
    ("content", "items"),
    [("10|12", 1), ("Q1,Q2\n10|12,cat|dog", 2), ("Q2,cat|dog\nQ1,10|12", 2)],
)
def test_a_file_of_one_or_two_keys(tmp_path, content, items):
    responses = read(
        written(tmp_path, TABLE[ITEMS[:items]], "long"), key=saved(tmp_path, content, "key.txt")
    )
    assert responses.matrix().tolist() == [row[:items] for row in RIGHT]


@pytest.mark.parametrize("place", [0, 5])
@either_form
@either_bank
def test_a_key_row(tmp_path, place, key, bank):
    rows = TABLE.reset_index().to_numpy().tolist()
    table = pd.DataFrame([*rows[:place], ["Key", *key], *rows[place:]], columns=["name", *ITEMS])
    for source in sources(tmp_path, table, key):
        check(read(source, bank))


@either_bank
def test_a_key_row_above_the_header(tmp_path, bank):
    path = saved(tmp_path, "KEY,A|C,B|C,D|A,A\n" + LETTERS.to_csv())
    check(read(path, bank), [[1, 1, 0, 0], [1, 1, 1, 1], [0, 0, 1, 0], [0, 1, 1, 0]])


@either_form
@either_bank
def test_a_key_column(tmp_path, key, bank):
    by_item = TABLE.T.rename_axis("item").assign(key=key).reset_index()
    long = by_item.melt(["item", "key"], var_name="student", value_name="response")
    for table in (by_item, long):
        for source in sources(tmp_path, table, key):
            check(read(source, bank))
            check(read(source, bank, key="key"))


@either_form
@either_bank
def test_a_key_beside_each_answer(tmp_path, key, bank):
    beside = {f"{item}_key": [own] * len(TABLE) for item, own in zip(ITEMS, key, strict=True)}
    for source in sources(tmp_path, TABLE.assign(**beside).reset_index(), key):
        check(read(source, bank))


def test_bars_still_part_the_columns_of_a_file_with_commas(tmp_path):
    path = saved(tmp_path, "Quiz 1, spring\nname|Q1|Q2\nNg, Al|1|0\nLi, Bo|0|1\n")
    assert read(path).examinees == ("Ng, Al", "Li, Bo")


def test_a_bar_may_be_part_of_an_option():
    table = table_of([["|x|", "a|b", "a|b"], ["x", "a", "a"]])
    check(read(table, key=["|x|", r"a\|b", ["a|b", "c"]]), [[1, 1, 1], [0, 0, 0]])
    responses = read(table, key=["|x|", "a|b", "a"])
    assert responses.matrix().tolist() == [[1, 1, 0], [0, 1, 1]]
    assert "the whole key of Q2" in warnings_of(responses)[0]


@pytest.mark.parametrize("key", ["cat, dog", "cat/dog", "cat or dog", "['cat', 'dog']"])
def test_options_that_are_listed_in_another_way_do_not_fail_everyone_in_silence(key):
    (warning,) = warnings_of(read(TABLE, key=[BARS[0], key, *BARS[2:]]))
    assert f"no one is right on Q2 (the key is {key})" in warning


def test_lists_of_one_length_are_a_table_with_a_warning_if_they_may_be_options():
    check(read(TABLE, key=list(zip(ITEMS, BARS, strict=True))))
    with (
        pytest.warns(qenv.InputWarning, match="make the entries sets"),
        pytest.raises(qenv.InputError, match="neither by name nor in number"),
    ):
        qenv.read_responses(TABLE, BANK, key=[["cat", "dog"], ["x", "y"], ["u", "v"], ["r", "s"]])
