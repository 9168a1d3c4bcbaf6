"""The same marks, keys and files mean the same, however they are laid out or named."""

import pytest
from helpers import quietly

import qenv
from qenv.responses import marks_of

NAMES = ("Ana", "Ben", "Cy")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def from_files(source="a.csv", *, files, **options):
        for name, text in files.items():
            (tmp_path / name).write_text(text, "utf-8")
        with quietly():
            return qenv.read_responses(source, **options)

    return from_files


def layouts(full, marks):
    """Lay out ``marks``, which has a row for each item, in three ways."""
    items = [f"Q{k}" for k in range(1, len(full) + 1)]
    by_item = list(zip(items, full, marks, strict=True))
    tables = (
        [["student", *items], ["Points Possible", *full], *zip(NAMES, *marks, strict=True)],
        [["item", "max_score", *NAMES], *([item, most, *own] for item, most, own in by_item)],
        [["student", "item", "score", "max_score"]]
        + [[name, q, own[k], most] for k, name in enumerate(NAMES) for q, most, own in by_item],
    )
    return ["".join(",".join(map(str, row)) + "\n" for row in table) for table in tables]


@pytest.mark.parametrize("layout", range(3), ids=["examinee rows", "item rows", "answer rows"])
@pytest.mark.parametrize(
    ("full", "first", "expected"),
    [
        (2, [1, 0, 1], [50, 50, 25]),
        (2, [2, 0, 2], [75, 50, 50]),
        (250, [1, 0, 250], [200 / 252, 200 / 252, 25_000 / 252]),
        (0, [0, 0, 0], [50, 100, 0]),
    ],
)
def test_a_mark_counts_out_of_its_stated_full_marks(layout, full, first, expected, read):
    text = layouts([full, 1, 1], [first, [1, 1, 0], [0, 1, 0]])[layout]
    assert marks_of(read(files={"a.csv": text}, partial_credit="keep")) == pytest.approx(expected)


@pytest.mark.parametrize("layout", range(3))
def test_a_mark_above_its_full_marks_is_refused(layout, read):
    text = layouts([0.5, 1, 1], [[1, 0, 1], [1, 1, 0], [0, 1, 0]])[layout]
    with pytest.raises(qenv.InputError, match="full marks"):
        read(files={"a.csv": text}, partial_credit="keep")


def test_item_rows_of_only_0_and_1_stay_right_or_wrong_with_a_warning(read):
    read(files={"a.csv": layouts([2, 1, 1], [[1, 0, 1], [1, 1, 0], [0, 1, 0]])[1]})
    with pytest.warns(qenv.InputWarning, match="1 was taken for full marks"):
        assert marks_of(qenv.read_responses("a.csv")).tolist() == [75, 50, 50]


@pytest.mark.parametrize("layout", range(3))
def test_all_or_nothing_out_of_two_is_right_or_wrong(layout, read):
    text = layouts([2, 1, 1], [[2, 0, 2], [1, 1, 0], [0, 1, 0]])[layout]
    bank = qenv.Bank(b=[0, 0, 0], ids=["Q1", "Q2", "Q3"])
    assert read(files={"a.csv": text}, bank=bank).matrix()[:, 0].tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    "items", ["distance,distance_time,mass,force", "score1,score2,points1,points2"]
)
def test_items_with_kindred_names_are_all_read(items, read):
    text = f"student,{items}\nAna,1,0,0,1\nBen,0,1,1,1\nCy,1,1,0,0\n"
    assert ",".join(read(files={"a.csv": text}).items) == items


def test_a_column_that_is_named_is_the_one_that_is_read(read):
    text = "student,Q1,Q1_time,Q2\nAna,1,2,0\nBen,0,1,1\nCy,1,0,0\n"
    assert read(files={"a.csv": text}).items == ("Q1", "Q2")
    assert read(files={}, items="Q1_time,Q2", partial_credit="keep").items == ("Q1_time", "Q2")


QUIZ = "student,Q1,Q2,Q3\n{},B,C,D\n{},A,C,A\n"


@pytest.mark.parametrize("source", ["quiz*.csv", ["quiz1*", "quiz2*"]])
@pytest.mark.parametrize(
    "key", ["Q1,Q2,Q3\nB,C,A|D\n", "B,C,A|D\n", "B\nC\nA|D\n", "item,key\nQ1,B|E\nQ2,C\nQ3,A|D\n"]
)
def test_patterns_go_with_a_key_file_that_accepts_two_options(source, key, read):
    files = {"quiz1.csv": QUIZ.format("Ana", "Ben"), "quiz2.csv": QUIZ.format("Cy", "Di")}
    responses = read(source, files=files | {"key.csv": key}, key="key.csv")
    assert responses.matrix().tolist() == [[1, 1, 1], [0, 1, 1]] * 2


def test_files_that_disagree_on_full_marks_are_refused(read):
    text = "student,Q1,Q2\nPoints Possible,{0},1\n{1},{0},1\n{2},0,1\n"
    files = {"a.csv": text.format(2, "Ana", "Ben"), "b.csv": text.format(4, "Cy", "Di")}
    with pytest.raises(qenv.InputError, match=r"b\.csv.*out of 4 here, and out of 2"):
        read("*.csv", files=files)
    files["b.csv"] = text.format(2, "Cy", "Di")
    assert marks_of(read("*.csv", files=files))[[0, 2]].tolist() == [100, 100]


def test_a_name_that_could_drop_an_item_or_an_examinee_is_refused(read):
    with pytest.raises(qenv.InputError, match="both an item and an examinee"):
        read(files={"a.csv": "item,1,2,3\n1,1,0,1\n2,0,0,1\n3,1,1,0\n"}, drop="3")


def test_a_range_of_examinees_is_a_slice(read):
    responses = read(files={"a.csv": "student,Q1,Q2\nAna,1,0\nBen,0,1\nCy,1,1\n"})
    for start, stop in [(9, None), (2, 1), (1, 9), (-2, None), (0, -1)]:
        assert responses.matrix(start, stop).tolist() == responses.matrix()[start:stop].tolist()
