"""Other programs' banks, the doubts that a reading voices, and ``columns``, which settles them."""

import json
import logging

import numpy as np
import pandas as pd
import pytest
from helpers import FIXTURES

import qenv
from qenv.readers.banks import inspect_bank
from qenv.readers.banks.options import BANK_ROLES

CASES = FIXTURES / "cases" / "banks"
THREE = [(1.2, -1.5), (0.8, 0.25), (1.6, 2)]
PYIRT = json.loads((CASES / "pyirt_parameters.json").read_text())
FLEXMIRT = (CASES / "flex-prm.txt").read_text()
WINSTEPS = (CASES / "winsteps.txt").read_text()


@pytest.fixture
def read(tmp_path):
    def from_content(content, **columns):
        (tmp_path / "bank.txt").write_text(content, encoding="utf-8")
        return qenv.read_bank(tmp_path / "bank.txt", columns=columns)

    return from_content


def assert_items(bank, items, ids=None):
    expected = [(*item, *(0, 1)[len(item) - 2 :]) for item in items]
    actual = np.column_stack([bank.a, bank.b, bank.c, bank.d])
    np.testing.assert_allclose(actual, expected, atol=1e-6)
    assert ids is None or bank.ids == tuple(ids.split())


READ = {
    "irtq_1plm.csv": ([(1.2, -1.5), (1.2, 0.25), (1.2, 2), (0.8, 0.5)], "K1 K2 K3 K4"),
    "irtq_drm.csv": ([(1.2, -1.5, 0.2), (0.9, 0.25, 0.1)], "K1 K2"),
    "savetxt_header.csv": ([(1.5, -0.8, 0.2), (0.8, 0.5, 0.1), (2, 1.5, 0.25)], "1 2 3"),
    "feasibility.csv": ([(1.5, -1, 0.2, 0.6), (1, 0, 0.1, 0.95), (2, 1, 0.25, 0.7)], "1 2 3"),
    "logit_g.csv": ([(1.5, -0.8, 0.2), (0.8, 0.5, 0.25)], "K1 K2"),
    "c_is_intercept.csv": ([(1.25, -0.4), (0.8, -1), (2, -0.15)], "1 2 3"),
    "pyirt_parameters.json": (THREE, "K1 K2 K3"),
    "pandas_array_rasch.csv": ([(1, b) for b in (-1.5, -0.5, 0.25, 0.75, 1.5, 2)], "0 1 2 3 4 5"),
    "ids_second_bank.csv": (THREE, "3 1 2"),
    "question_text.csv": (THREE, "1 2 3"),
    "scale_column.csv": ([(0.7, -1.5, 0.2), (0.5, 0.25, 0.1)], "K1 K2"),
    "flex-prm.txt": ([(1.2, -0.5), (1.6, 0.5, 0.2)], "K1 K2"),
    "winsteps.txt": ([(1, -1.5), (1, 0.25), (1, 2)], "K1 K2 K3"),
    "tam_xsi.csv": ([(1, -1.5), (1, 0.25)], "K1 K2"),
    "a_param.csv": (THREE[:2], "1 2"),
}


@pytest.mark.parametrize("name", READ)
def test_known_layouts_are_read_without_a_warning(name):
    assert_items(qenv.read_bank(CASES / name), *READ[name])


@pytest.mark.parametrize(
    ("name", "option", "items", "ids"),
    [
        ("tam_item_irt.csv", "a=alpha,b=beta", THREE[:2], "K1 K2"),
        ("irtoys_v.csv", "a=V1,b=V2,c=V3", THREE[:2], "K1 K2"),
        ("concerto.csv", "a=p1,b=p2,c=p3,d=p4", [(1.2, -1.5, 0.2), (0.8, 0.25, 0.1)], "1 2"),
    ],
)
def test_ambiguous_names_are_refused_with_the_option_that_reads_them(name, option, items, ids):
    with pytest.raises(qenv.InputError, match=f"--columns {option}"):
        qenv.read_bank(CASES / name)
    columns = dict(pair.split("=") for pair in option.split(","))
    assert_items(qenv.read_bank(CASES / name, columns=columns), items, ids)


@pytest.mark.parametrize(
    "content",
    [
        "# a b\n1.2 -1.5\n0.8 0.25\n1.6 2\n",
        "# b,a\n-1.5 1.2\n0.25 0.8\n2 1.6\n",
        "# fitted today\n# b\ta\n-1.5\t1.2\n0.25\t0.8\n2\t1.6\n",
        "# a1,d,g\n1.2,1.8,0\n0.8,-0.2,0\n1.6,-3.2,0\n",
        ",0.0,1.0\n0,1.2,-1.5\n1,0.8,0.25\n2,1.6,2\n",
        "# no header here\n1.2,-1.5\n0.8,0.25\n1.6,2\n",
        "0,1\n1.2,-1.5\n0.8,0.25\n1.6,2\n",
        ",0,1\n0,1.2,-1.5\n1,0.8,0.25\n2,1.6,2\n",
        "a,b,se_a,se_b,answers\n1.2,-1.5,0.1,0.2,90\n0.8,0.25,0.2,0.1,91\n1.6,2,0.3,0.3,92\n",
        "a,b,topic,grade\n1.2,-1.5,sums,4\n0.8,0.25,areas,4\n1.6,2,graphs,5\n",
        "a,b,d\n1.2,-1.5,1.8\n0.8,0.25,-0.2\n1.6,2,-3.2\n",
        "a,b,threshold 1\n1.2,-1.5,0\n0.8,0.25,0.25\n1.6,2,\n",
        "a1,d,logit(g),logit(u)\n1.2,1.8,-Inf,Inf\n0.8,-0.2,-999,999\n1.6,-3.2,-999,999\n",
        "id,cats,model,par.1,par.2,par.3\nx,2,DRM,1.2,-1.5,NA\ny,2,DRM,.8,.25,0\nz,2,1PLM,1.6,2,\n",
        json.dumps(PYIRT, indent=2),
    ],
)
def test_other_forms_of_one_bank(read, content):
    assert_items(read(content), THREE)


@pytest.mark.parametrize(
    ("content", "message", "columns"),
    [
        (
            (CASES / "classical.csv").read_text(),
            "shares of right.*b=difficulty",
            {"b": "difficulty"},
        ),
        ("a,b,luck\n1,0,0.2\n1,1,0.1\n", "luck were not used.*c=luck", {"c": "luck"}),
        ("a,b,luck\n1,0,0.2\n1,1,0.1\n", "c=none,d=none", {"c": "none", "d": "none"}),
        ("a,b,c,top\n1,0,0,0.9\n1,1,0,1\n", "d=top", {"d": "top"}),
        ("b,steep\n0,2\n1,2\n", "every slope is taken as 1.*a=steep", {"a": "steep"}),
        ("a,b,c,k\n1,0,0,1.7\n1,1,0,1.7\n", "scale=k", {"scale": "k"}),
        ("a,b,code\n1,0,K7\n1,1,K2\n", "may be in code.*id=code", {"id": "code"}),
        ("id,item_id,b\n1,17,0\n2,12,1\n", "may be in item_id.*id=id", {"id": "id"}),
        ("1.0,-1\n2.0,0.5\n3.0,2\n", "slopes count 1, 2, 3.*id=1", {"id": "1"}),
        ("a,b,c\n1,-0.2,0.2\n", "may be an intercept.*c=c", {"c": "c"}),
        ("a,b,\n1.2,0,0.2\n0.8,1,0.1\n", "--columns c=3", {"c": "3"}),
        ("theta\n-1\n2\n", "under 'theta'.*b=1", {"b": "1"}),
    ],
)
def test_a_doubt_is_a_warning_until_columns_settles_it(read, content, message, columns):
    with pytest.warns(qenv.InputWarning, match=message):
        doubted = read(content)
    assert len(read(content, **columns)) == len(doubted)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ((CASES / "thresholds.csv").read_text(), "polytomous"),
        ("id,a,b1,b2\nx,1,-1,1\n", "polytomous"),
        ("id,a,d1,d2\nx,1,1,-1\n", "polytomous"),
        (",xsi\nK1_Cat1,-1\nK1_Cat2,1\n", "polytomous"),
        ("1\tK1\t1\t1\t3\t3\t0\t1\t0\t1.2\t0\t0.6\t0.2\n", "polytomous"),
        (WINSTEPS.replace("40.0", "90.0"), "polytomous"),
        (WINSTEPS.replace("ITEM", "PERSON"), "PFILE"),
        (FLEXMIRT + "1\tK1\t2\t1\t2\t2\t0.6\t1.2\n", "several groups"),
        ("1\tK1\t1\t2\t2\t2\t0.6\t1.2\t0.7\n", "more than one dimension"),
        ("xsi,slope\n1,2\n", "xsi is a·b"),
        ("ID,MODEL,PAR1,PAR2\nx,1PL,1.2,-1\n", "1PL item has two parameters"),
        ("a,b\n0,-1\n1,0.5\n2,2\n", "slopes count 0, 1, 2.*id=a"),
        ("# alpha,beta\n1.2,-1.5\n", "a=alpha,b=beta"),
        ("a,b,D\n1,0,1.7\n1,1,1\n", "one positive number for all items"),
        (json.dumps(PYIRT)[:-9], "not one valid JSON"),
        ("// fitted today\n" + json.dumps(PYIRT), "not one valid JSON"),
        ("# a1,d,g,u\n1.5,1.2,0.2,\n", "column 'u': a missing parameter"),
        ("[" * 100_000, "not one valid JSON"),
        ('{"a": [1], "b": [0]}', "not py-irt's parameters"),
        (json.dumps(PYIRT | {"disc": [1]}), "one number for each item"),
        (json.dumps(PYIRT | {"diff": [[1, 2]] * 3}), "more than one dimension"),
        (json.dumps(PYIRT | {"item_ids": {"1": "x", "2": "y", "3": "z"}}), "numbered from 0"),
        (json.dumps(PYIRT | {"irt_model": "3pl", "lambdas": [0.2] * 3}), "c=lambdas"),
        (json.dumps({"irt_model": "1pl", "diff": [0] * 100_001}), "more than 100,000 items"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content)


def test_columns_override_names_and_positions(read):
    assert_items(read("x,b,y\n2,9,1\n", a="X", intercept="y"), [(2, -0.5)])
    assert_items(read("a,d\n2,1\n", intercept="d"), [(2, -0.5)])
    assert_items(read("a,b,difficulty\n2,9,1\n", b="difficulty"), [(2, 1)])
    assert_items(read("-1.5,K1,1.2\n0.25,K2,0.8\n", b="1", id="2", a="3"), THREE[:2], "K1 K2")
    assert_items(read("1,1.2,-1.5\n2,0.8,0.25\n", id="1"), THREE[:2], "1 2")
    assert_items(read("a,b,g\n1,0,0\n", logit_c="g"), [(1, 0, 0.5)])
    assert_items(read("id,a,b,c\nx,1,0,0.3\n", id="none", c="none"), [(1, 0)], "1")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"item": "a"}, "no role 'item'; its roles are id, a, b"),
        ({"b": "hard"}, r"b=hard names no column \(the columns are a, b, se, se\)"),
        ({"b": "5"}, "b=5 names no column"),
        ({"c": "se"}, "several columns"),
        ({"a": "b", "b": "b"}, "two roles"),
        ({"b": "a", "intercept": "b"}, "b or intercept, not both"),
    ],
)
def test_bad_columns_are_refused(read, columns, message):
    with pytest.raises(qenv.InputError, match=message):
        read("a,b,se,se\n1,0,0.1,0.1\n", **columns)


def test_no_role_of_a_bank_is_a_role_of_responses():
    assert not {"examinee", "item", "answer"} & set(BANK_ROLES)


def test_a_data_frames_integer_index_gives_the_ids():
    frame = pd.read_csv(CASES / "ids_index_bank.csv", index_col=0)
    assert_items(qenv.read_bank(frame), THREE, "3 1 2")
    assert_items(qenv.read_bank(frame.set_axis([0, 1], axis=1)), THREE, "3 1 2")
    frame = frame.reset_index(drop=True)
    assert_items(qenv.read_bank(frame), THREE, "1 2 3")
    with pytest.warns(qenv.InputWarning, match="left over from sorting"):
        assert qenv.read_bank(frame.sort_values("a")).ids == ("1", "0", "2")
    assert qenv.read_bank(frame.sort_values("a"), columns={"id": "none"}).ids == ("1", "2", "3")


def test_the_files_scale_is_used_unless_another_is_given():
    bank = qenv.read_bank(CASES / "scale_column.csv")
    assert (bank.scale, bank.layout) == (1.7, "a,b,c (scale from the file)")
    assert qenv.read_bank(CASES / "scale_column.csv", scale=1.7).scale == 1.7
    with pytest.warns(qenv.InputWarning, match=r"states scale 1\.7"):
        bank = qenv.read_bank(CASES / "scale_column.csv", scale=1)
    assert (bank.scale, bank.layout) == (1, "a,b,c")


def test_pyirts_ids_go_by_position_and_its_4pl_has_an_upper_asymptote():
    ids = {"2": "z", "0": "x", "1": "y"}
    bank = qenv.read_bank(PYIRT | {"irt_model": "4pl", "lambdas": [0.9] * 3, "item_ids": ids})
    assert_items(bank, [(*item, 0, 0.9) for item in THREE], "x y z")


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_winsteps_names_may_have_spaces_and_deleted_items_are_left_out(read, separator):
    content = ";ENTRY|MEASURE|ST|G|NAME\n1|-1.5|1|1|Long division\n;2|9999|-3|1|K2\n3|2|2|1|K3\n"
    with pytest.warns(qenv.InputWarning, match=r"left out 1 of 3.*K2"):
        bank = read(content.replace("|", separator))
    assert_items(bank, [(1, -1.5), (1, 2)])
    assert bank.ids == ("Long division", "K3")


def test_each_read_logs_its_columns_and_inspection_shows_them(caplog):
    with caplog.at_level(logging.INFO, "qenv"):
        qenv.read_bank(CASES / "ids_second_bank.csv")
    reading = inspect_bank(CASES / "ids_second_bank.csv")
    assert caplog.messages == [f"{CASES / 'ids_second_bank.csv'}: id from qid, a from a, b from b"]
    assert reading.summary == "a bank of 3 items, layout a,b, scale 1"
    assert reading.roles == {"id": "qid", "a": "a", "b": "b"}
    assert reading.rows[0] == {"id": "3", "a": "1.2", "b": "-1.5", "c": "0", "d": "1"}
