"""Scoring the options that examinees chose."""

import numpy as np
import pandas as pd
import pytest
from answer_files import (
    CASES,
    NAMED_LAYOUTS,
    read,
    said,
    saved,
    table_of,
    warnings_of,
    workbook,
    written,
)

import qenv
from qenv.responses import marks_of

KEY = "BCDABC"
ITEMS = [f"Q{k + 1}" for k in range(6)]
BANK = qenv.Bank(b=np.zeros(6), ids=ITEMS)


def sitting(examinees=60, key=KEY, seed=0, slope=1.5):
    """Return the letters that examinees of a 2PL chose, and whether each is right."""
    rng, keys = np.random.default_rng(seed), np.array(["ABCD".index(c) for c in key])
    logits = slope * (rng.normal(size=(examinees, 1)) - rng.uniform(-1, 0.5, len(key)))
    is_right = rng.random(logits.shape) < 1 / (1 + np.exp(-logits))
    chosen = np.where(is_right, keys, (keys + rng.integers(1, 4, logits.shape)) % 4)
    return np.array(list("ABCD"), object)[chosen], is_right.astype(int)


LETTERS, RIGHT = sitting()
SPELLINGS = {
    "letters": dict(zip("ABCD", "ABCD", strict=True)),
    "numbers": dict(zip("ABCD", [1, 2, 3, 4], strict=True)),
    "words": dict(zip("ABCD", ["None", "True", "a, b", "12.5"], strict=True)),
}


def spelled(spelling):
    own = SPELLINGS[spelling]
    return table_of(LETTERS).map(own.get), [own[key] for key in KEY]


def check(responses, expected=RIGHT):
    assert responses.matrix().tolist() == expected.tolist()
    assert f"{expected.shape[1]} items scored by the key in" in said(responses)
    assert warnings_of(responses) == []


@pytest.mark.parametrize("layout", NAMED_LAYOUTS)
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("bank", [None, BANK])
def test_a_key_is_given(tmp_path, layout, spelling, bank):
    table, key = spelled(spelling)
    source = written(tmp_path, table, layout)
    check(read(source, bank, key=dict(zip(ITEMS[::-1], key[::-1], strict=True))))
    check(read(source, bank, key=key, partial_credit="keep"))


@pytest.mark.parametrize("layout", ["array", "no header"])
@pytest.mark.parametrize("spelling", ["letters", "numbers"])
@pytest.mark.parametrize("bank", [None, BANK])
def test_a_table_with_no_header_takes_a_list(tmp_path, layout, spelling, bank):
    table, key = spelled(spelling)
    check(read(written(tmp_path, table, layout), bank, key=key))


@pytest.mark.parametrize(
    "content",
    [
        "item,key\nQ6,C\nQ1,B\nQ2,C\nQ3,D\nQ4,A\nQ5,B\n",
        "Topic;Correct answer;Question\n" + "".join(f"t;{k};Q{n}\n" for n, k in enumerate(KEY, 1)),
        "q1,b\nq2,c\nq3,d\nq4,a\nq5,b\nq6,c\n",
        '"","x"\n' + "".join(f'"{n}","{key}"\n' for n, key in enumerate(KEY, 1)),
        "Q1,Q2,Q3,Q4,Q5,Q6\nB,C,D,A,B,C\n",
        "id,Q1,Q2,Q3,Q4,Q5,Q6\nKEY,B,C,D,A,B,C\n",
        "B C D A B C\n",
        "key\nB\nC\nD\nA\nB\nC\n",
        "BCDABC\n",
    ],
)
@pytest.mark.parametrize("layout", ["wide", "long"])
def test_files_of_keys(tmp_path, content, layout):
    source, key = written(tmp_path, table_of(LETTERS), layout), saved(tmp_path, content, "key.txt")
    check(read(source, key=str(key)))
    check(read(source, key=key, drop="Q2"), np.delete(RIGHT, 1, axis=1))


def test_a_numbered_key_follows_the_columns_numbers():
    table = table_of(LETTERS)[ITEMS[::-1]]
    check(read(table, key=dict(enumerate(KEY, 1))), RIGHT[:, ::-1])
    check(read(table, key=pd.Series(list(KEY), ITEMS)), RIGHT[:, ::-1])


@pytest.mark.parametrize("spelling", ["letters", "numbers"])
@pytest.mark.parametrize("place", [0, 1, 30, 61])
@pytest.mark.parametrize("bank", [None, BANK])
def test_a_key_row(tmp_path, spelling, place, bank):
    table, key = spelled(spelling)
    lines = table.assign(female=np.resize([0, 1], 60)).to_csv().splitlines()

    def with_row(label):
        row = ",".join(map(str, [label, *key]))
        return saved(tmp_path, "\n".join([*lines[:place], row, *lines[place:]]))

    check(read(with_row("Answer Key"), bank, drop="female"))
    check(read(with_row("Lösung"), bank, drop="female", key="lösung"))
    check(read(with_row("0000"), bank, drop="female", key=place + 1))
    check(read(with_row("0000"), bank, items="Q*", key="0000"))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("bank", [None, BANK])
def test_a_key_column(spelling, bank):
    table, key = spelled(spelling)
    by_item = table.T.rename_axis("item").assign(key=key).reset_index()
    long = by_item.melt(["item", "key"], var_name="student", value_name="response")
    for source in (by_item, long):
        check(read(source, bank))
        check(read(source.rename(columns={"key": "answer"}), bank, key="answer"))


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("bank", [None, BANK])
@pytest.mark.parametrize("names", [("Response {}", "Right answer {}"), ("Q{}", "Q{}_key")])
def test_a_key_beside_each_answer(spelling, bank, names):
    table, key = spelled(spelling)
    columns = {}
    for k, item in enumerate(ITEMS):
        columns |= {names[0].format(k + 1): table[item], names[1].format(k + 1): key[k]}
    check(read(pd.DataFrame(columns), bank))


def test_a_key_on_another_sheet(tmp_path):
    rows = [["name", *ITEMS], *([f"p{k}", *own] for k, own in enumerate(LETTERS))]
    path = workbook(tmp_path, Answers=rows, Key=[ITEMS, list(KEY)])
    check(read(path, key="Key"))


def test_blanks_codes_points_and_either_option(tmp_path):
    content = "name,Q1 (2 pts),Q2,Q3\nKEY,a,B|C,AB\nAl,A ,c,ab\nBo,,9,A\nCy,B,D,EX\n"
    responses = read(saved(tmp_path, content), missing=9)
    assert responses.matrix().tolist() == [[1, 1, 1], [-1, -1, 0], [0, 0, -1]]
    assert marks_of(read(saved(tmp_path, content), blanks="wrong")).tolist() == [100, 0, 0]
    assert marks_of(read(saved(tmp_path, content.replace("Cy,B", "Cy,A")))).tolist()[2] > 66


def test_a_likely_code_is_not_scored_in_silence():
    table, key = spelled("numbers")
    table.iloc[3, 3] = 9
    (warning,) = warnings_of(read(table, key=key))
    assert "scored '9' as a wrong option" in warning
    assert "--missing 9" in warning


def test_keyed_items_mix_with_marks():
    table = table_of(LETTERS).assign(Essay=np.resize([0, 1, 2], 60))
    responses = read(table, key=dict(zip(ITEMS, KEY, strict=True)), partial_credit="keep")
    assert responses.matrix().tolist() == np.c_[RIGHT, table.Essay].tolist()
    assert any("has no key for Essay" in warning for warning in warnings_of(responses))


def test_marks_come_before_a_key_unless_they_are_dropped():
    table = table_of(LETTERS).join(table_of(1 - RIGHT).add_suffix("_score"))
    marked = read(table, key=list(KEY))
    assert marked.matrix().tolist() == (1 - RIGHT).tolist()
    assert "was not used, since each question has its mark" in warnings_of(marked)[0]
    check(read(table, key=list(KEY), drop="*_score"))


@pytest.mark.parametrize("layout", ["wide", "long", "item rows"])
@pytest.mark.parametrize("key", [list(KEY), [2, 3, 4, 1, 2, 3]])
def test_scored_answers_are_not_scored_again(tmp_path, layout, key):
    responses = read(written(tmp_path, table_of(RIGHT), layout), key=key)
    assert responses.matrix().tolist() == RIGHT.tolist()
    assert "the answers are right or wrong already" in warnings_of(responses)[0]


def test_the_mark_is_read_beside_the_option_in_a_row_for_each_answer():
    long = table_of(LETTERS).reset_index().melt("name", var_name="item", value_name="response")
    assert read(long.assign(points=RIGHT.T.ravel())).matrix().tolist() == RIGHT.tolist()


def test_an_examinee_may_be_called_key(tmp_path):
    path = saved(tmp_path, "Last name,First name,Q1,Q2\nKey,John,1,0\nNg,Al,1,1\n")
    assert read(path).examinees == ("Key, John", "Ng, Al")


@pytest.mark.parametrize("layout", [*NAMED_LAYOUTS, "array", "no header"])
@pytest.mark.parametrize("bank", [None, BANK])
def test_letters_with_no_key_are_refused_as_that(tmp_path, layout, bank):
    table = table_of(LETTERS)
    table = table.assign(a=RIGHT[:, 0], b=RIGHT[:, 1]) if layout == "wide" else table
    with pytest.raises(qenv.InputError, match=r"options? chosen.* no key.*Give --key"):
        read(written(tmp_path, table, layout), bank)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        (list("BCD"), "3 keys .* fit the 6 columns"),
        ({"x": "A", "y": "B"}, "neither by name nor in number"),
        ([2, 3, 4, 1, 2, 3], "no answer .* is the same as its key"),
        ("Lösung", "--key Lösung is no file, and labels no row"),
        ("key.csv", "cannot read key.csv"),
        ([], "is empty"),
        ("", "--key takes"),
    ],
)
@pytest.mark.parametrize("bank", [None, BANK])
def test_a_key_that_does_not_fit_is_refused(key, message, bank):
    with pytest.raises(qenv.InputError, match=message):
        read(table_of(LETTERS), bank, key=key)


def test_two_keys_are_refused(tmp_path):
    path = saved(tmp_path, "name,Q1,Q2,Q3\nKEY,A,B,B\nKEY,B,A,A\nAl,A,B,A\n")
    with pytest.raises(qenv.InputError, match="rows 2, 3 hold different keys"):
        read(path)
    assert read(path, key=3).matrix().tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("layout", ["wide", "long", "item rows", "py-irt"])
def test_a_wrong_key_is_named_with_the_option_that_abler_examinees_chose(tmp_path, layout):
    key = list(KEY * 2)
    source = written(tmp_path, table_of(sitting(100, key)[0]), layout)
    key[4] = "D"
    (warning,) = warnings_of(read(source, key=key))
    assert "1 item: Q5 (the key is D, but abler examinees chose B)" in warning


@pytest.mark.parametrize(("examinees", "least_found"), [(30, 20), (200, 40)])
def test_wrong_keys_are_found_and_right_ones_seldom_doubted(examinees, least_found):
    key, found, false = ["A", *KEY * 3], 0, 0
    for seed in range(40):
        text = said(read(table_of(sitting(examinees, key, seed)[0]), key=["B", *key[1:]]))
        found += "Q1 (the key is B, but abler examinees chose A)" in text
        false += text.count("(the key is") - text.count("Q1 (the key is")
    assert found >= least_found
    assert false <= 0.01 * 40 * 18


def test_the_cases():
    responses = read(CASES / "letters_and_key.csv")
    assert (responses.matrix().shape, responses.matrix().sum()) == ((10, 6), 33)
    by_item = read(CASES / "short_header_blamed_on_commas.csv")
    rows = np.loadtxt(CASES / "short_header_blamed_on_commas.csv", str, delimiter=",", skiprows=3)
    assert by_item.examinees == tuple(map(str, range(4000, 4009)))
    assert by_item.matrix().tolist() == (rows[:, 4:] == rows[:, 2:3]).T.tolist()
    with pytest.raises(qenv.InputError, match="each line is an id and a string of options"):
        read(CASES / "id_and_answer_string.dat")


def test_a_survey_with_no_marks_is_scored_by_a_key(tmp_path):
    canvas = "id,7: Why?,0,8: Who?,0,n correct,n incorrect\n1,x,0,y,0,,\n2,x,0,z,0,,\n"
    forms = "7,7 [Score],8,8 [Score]\nx,-- / 0,y,-- / 0\nx,-- / 0,z,-- / 0\n"
    for content in (canvas, forms):
        with pytest.raises(qenv.InputError, match=r"out of 0.*--key"):
            read(saved(tmp_path, content))
        assert read(saved(tmp_path, content), key={7: "x", 8: "z"}).matrix().tolist() == [
            [1, 0],
            [1, 1],
        ]


@pytest.mark.parametrize("cells", [RIGHT, RIGHT > 0])
@pytest.mark.parametrize("versions", [["A", "B"], [1, 2]])
def test_a_column_called_key_may_be_the_version_of_a_test(cells, versions):
    table = table_of(cells).rename_axis(None).assign(key=np.resize(versions, 60), sex="F")
    assert read(table).matrix().tolist() == RIGHT.tolist()


def test_the_names_may_stand_last_and_letters_may_be_wide(tmp_path):
    path = saved(tmp_path, "Q1,Q2,Q3,Q4,name\nA,B,B,C,KEY\nＡ,B,A,D,Al\n")
    assert read(path).matrix().tolist() == [[1, 1, 0, 0]]
