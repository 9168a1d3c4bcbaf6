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
