"""Files that are not the bank that they seem to be, and the cause that is given."""

import pytest
from helpers import FIXTURES

import qenv

BANKS, ANSWERS = FIXTURES / "cases" / "banks", FIXTURES / "cases" / "answers"


@pytest.fixture
def read(tmp_path):
    def from_text(content, **options):
        (tmp_path / "bank.txt").write_text(content)
        return qenv.read_bank(tmp_path / "bank.txt", **options)

    return from_text


def test_decimal_commas_are_blamed_only_where_they_could_be_the_cause(read):
    with pytest.raises(qenv.InputError, match="decimal mark"):
        read("id,a,b\nK1,1,2,-0,5\nK2,1,0,25\n")
    for content in ("id,a,b\nK1,1.2,-0.5,x,y\n", "id;a;b\nK1;1;2;0;5\n"):
        with pytest.raises(qenv.InputError, match="for 3 columns; give each column a heading"):
            read(content)


def test_winsteps_anchors(read):
    trailing = read("1 0.75 ; first\n2 -1.25 ; second\n\n3 .5 ; third\n4 1.5 ; a b c\n")
    for bank in (qenv.read_bank(BANKS / "anchors_with_comment.txt"), trailing):
        assert (bank.ids, bank.a.tolist()) == (tuple("1234"), [1] * 4)
        assert bank.b.tolist() == [0.75, -1.25, 0.5, 1.5]


@pytest.mark.parametrize("gap", [" ", "\t"])
@pytest.mark.parametrize("comment", ["; from the spring sitting", "; a b"])
def test_a_semicolon_begins_a_comment_between_spaces(read, gap, comment):
    bank = read(f"{comment}\n1.5{gap}0.75\n; left out\n0.5{gap}-1\n2{gap}0\n")
    assert (bank.a.tolist(), bank.b.tolist()) == ([1.5, 0.5, 2], [0.75, -1, 0])


def test_ids_are_not_difficulties(read):
    with pytest.raises(qenv.InputError, match="each line is an id and a string of options"):
        qenv.read_bank(ANSWERS / "id_and_answer_string.dat")
    with pytest.raises(qenv.InputError, match="such as '0101101'"):
        read("".join(f"{k + 1} {45 + k:07b}\n" for k in range(8)))
    assert read("0.5 abcde\n1 bcdea\n-1 cdeab\n").b.tolist() == [0.5, 1, -1]
