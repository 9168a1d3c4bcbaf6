"""Banks with partial credit: each program's layout, against that program's own formula."""

import numpy as np
import pytest
from helpers import DATA, mixed_bank, needs_data, quietly
from scipy.optimize import brentq
from scipy.special import expit, softmax

import qenv
from qenv.bank.marking import marking_of
from qenv.errors import notes_of
from qenv.readers.banks import inspect_bank

ABILITIES = np.linspace(-3, 3, 13)
MIXED = "ID,MODEL,PAR1,PAR2,PAR3,PAR4\nx,3PL,1.2,0.5,0.2,\ny,GR,1.5,-1,0.5,2\nz,GPC,0.8,1,-0.5,\n"


@pytest.fixture
def read(tmp_path):
    def from_content(content, **options):
        (tmp_path / "bank.txt").write_text(content, encoding="utf-8")
        return qenv.read_bank(tmp_path / "bank.txt", **options)

    return from_content


def cumulative(*logits):
    """Each score's chance, from the logits of reaching 1, 2..."""
    return -np.diff([1, *expit(logits), 0])


def grm(a, *steps):
    return lambda p: cumulative(*(a * (p - b) for b in steps))


def gpcm(a, *steps):
    return lambda p: softmax(np.cumsum([0, *(a * (p - b) for b in steps)]))


def grm_of_intercepts(a, *intercepts):
    return lambda p: cumulative(*(a * p + d for d in intercepts))


def mirt_gpcm(a, *intercepts):
    return lambda p: softmax([k * a * p + d for k, d in enumerate(intercepts)])


def naep(a, b, *offsets):
    return lambda p: softmax(np.cumsum([1.7 * a * (p - b + d) for d in (0, *offsets)]))


def three_pl(a, b, c=0):
    return lambda p: -np.diff([1, c + (1 - c) * expit(a * (p - b)), 0])


def assert_chances(bank, formulas):
    assert bank.max_scores.tolist() == [len(formula(0)) - 1 for formula in formulas]
    for item, formula in enumerate(formulas):
        chances = bank.chances(item, ABILITIES)[:, : bank.max_scores[item] + 1]
        np.testing.assert_allclose(chances, [formula(p) for p in ABILITIES], atol=1e-9)


KEEP = {"partial_credit": "keep"}
LAYOUTS = {
    "TestDesign": (
        MIXED + "w,PC,0.5,-0.5,1,\nv,GPC,2,0.3,,\n",
        KEEP,
        [
            three_pl(1.2, 0.5, 0.2),
            grm(1.5, -1, 0.5, 2),
            gpcm(0.8, 1, -0.5),
            gpcm(1, 0.5, -0.5, 1),
            three_pl(2, 0.3),
        ],
    ),
    "TestDesign, graded only": ("ID,MODEL,PAR1,PAR2,PAR3\nx,GR,2,-1,1\n", {}, [grm(2, -1, 1)]),
    "irtQ": (
        "id,cats,model,par.1,par.2,par.3,par.4,par.5\nx,2,3PLM,1.2,0.5,0.2,NA,NA\n"
        "y,5,GRM,1.5,-1,0,1,2\nz,3,GPCM,0.8,1,-0.5,NA,NA\n",
        KEEP,
        [three_pl(1.2, 0.5, 0.2), grm(1.5, -1, 0, 1, 2), gpcm(0.8, 1, -0.5)],
    ),
    "catR, GRM": (
        '"alphaj" "betaj1" "betaj2"\n"1" 1.5 -1 0.5\n"2" 0.9 0.25 NA\n',
        {},
        [grm(1.5, -1, 0.5), three_pl(0.9, 0.25)],
    ),
    "catR, GPCM": ("alphaj,deltaj1,deltaj2\n1.5,1,-0.5\n", {"scale": 1.7}, [gpcm(2.55, 1, -0.5)]),
    "PROsetta": (
        "Anchor items\nitem_order,item_id,a,cb1,cb2,cb3\n1,x,3.1,0.2,1,2\n",
        {},
        [grm(3.1, 0.2, 1, 2)],
    ),
    "mirt, GRM": (
        ",a1,d1,d2\nx,1.5,2,-0.6\ny,2,1,NA\n",
        {},
        [grm_of_intercepts(1.5, 2, -0.6), grm_of_intercepts(2, 1)],
    ),
    "mirt, GPCM": (
        ",a1,ak0,ak1,ak2,d0,d1,d2\nx,1.5,0,1,2,0,0.9,-0.3\n",
        {},
        [mirt_gpcm(1.5, 0, 0.9, -0.3)],
    ),
    "mirt, mixed": (
        ",a1,d,g,u,d1,d2,ak0,ak1,ak2,d0\nx,2,1,0.2,1,NA,NA,NA,NA,NA,NA\n"
        "y,1.5,NA,NA,NA,2,-0.6,NA,NA,NA,NA\nz,0.7,NA,NA,NA,0.9,1.3,0,1,2,0\n",
        KEEP,
        [three_pl(2, -0.5, 0.2), grm_of_intercepts(1.5, 2, -0.6), mirt_gpcm(0.7, 0, 0.9, 1.3)],
    ),
    "IRTpars, GRM": (",a,b1,b2\nx,1.5,-1,1\n", {"model": "GRM"}, [grm(1.5, -1, 1)]),
    "IRTpars, commented": ("# a b1 b2\n1.5 -1 0.5\n", {"model": "GRM"}, [grm(1.5, -1, 0.5)]),
    "IRTpars, mixed": (
        ",a,b,g,u,b1,b2\nx,2,1,0.2,1,NA,NA\ny,1.5,NA,NA,NA,1,-1\n",
        KEEP | {"model": "gpcm"},
        [three_pl(2, 1, 0.2), gpcm(1.5, 1, -1)],
    ),
    "flexMIRT": (
        "1\tx\t1\t1\t2\t2\t0.6\t1.2\n1\ty\t1\t1\t2\t4\t2\t0.5\t-1\t1.6\n0\tG\t1\t1\t0\t0\t1\n",
        KEEP,
        [grm_of_intercepts(1.2, 0.6), grm_of_intercepts(1.6, 2, 0.5, -1)],
    ),
    "NAEP": (
        "id,a,b,c,d1,d2,d3\nx,1,0.5,0.2,,,\ny,0.6,0.4,,1.5,-2,0.5\n",
        KEEP | {"scale": 1.7},
        [three_pl(1.7, 0.5, 0.2), naep(0.6, 0.4, 1.5, -2, 0.5)],
    ),
    "qenv calibrate": (
        "id,model,a,b1,b2,se_a,se_b1,se_b2,answers\nx,2PL,1.2,0.5,,0.1,0.2,,300\n"
        "y,GRM,1.5,-1,1,0.1,0.2,0.3,290\nz,GPCM,0.8,1,-1,0.1,0.2,0.3,280\n",
        {},
        [three_pl(1.2, 0.5), grm(1.5, -1, 1), gpcm(0.8, 1, -1)],
    ),
    "qenv calibrate, no steps": (
        "id,model,a,b1,se_a,se_b1,answers\nx,2PL,1.2,0.5,0.1,0.2,300\n",
        {},
        [three_pl(1.2, 0.5)],
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_programs_chances_with_no_warning(read, name):
    content, options, formulas = LAYOUTS[name]
    assert_chances(read(content, **options), formulas)


@pytest.mark.parametrize("name", ["TestDesign", "irtQ", "mirt, mixed", "IRTpars, mixed", "NAEP"])
def test_by_default_a_mixed_bank_keeps_only_its_right_or_wrong_items(read, name):
    with pytest.warns(qenv.InputWarning, match=r"polytomous scoring \(y.*--partial-credit keep"):
        bank = read(LAYOUTS[name][0], scale=1)
    assert (type(bank), bank.ids) == (qenv.Bank, ("x",))
    with pytest.raises(qenv.InputError, match="read its file again"):
        qenv.read_bank(bank, **KEEP)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b1,b2\n1,-1,1\n", {}, "--model GRM .* or --model GPCM"),
        (LAYOUTS["IRTpars, mixed"][0], KEEP, "row 3.*--model GRM"),
        (LAYOUTS["IRTpars, mixed"][0], {"model": "GRM"}, "needs --partial-credit keep"),
        ("a,cb1,cb2\n1,-1,1\n", {"model": "GPCM"}, "model is the GRM"),
        ("a,b\n1,0\n", {"model": "GRM"}, "--model has no use"),
        ("a,b\n1,0\n", {"model": "2PL"}, "is for fitting a bank to answers"),
        ("a,b\n1,0\n", {"model": "GPC"}, "did you mean 'GPCM'"),
        ("a,b\n1,0\n", {"partial_credit": True}, "must be keep or full"),
        ("a,cb1,cb2\n1,1,-1\n", {}, "do not rise, and none of the 1 items"),
        ("a,cb1,cb2\n1,-1,high\n", {}, "column 'cb2': 'high' is not a number"),
        ("a,cb1,cb3\n1,-1,1\n", {}, "no known layout"),
        ("lambdaj,delta1,delta2\n0.5,-1,1\n", {"model": "GPCM"}, "no known layout"),
        ("a,b,tau1,tau2\n1,0.5,-1,1\n", KEEP, "no known layout"),
    ],
)
def test_refusals_name_the_cause(read, content, options, message):
    with pytest.raises(qenv.InputError, match=message):
        read(content, **options)


GOOD = "id,model,a,b,c,cats,b1,b2,b3\nok,GRM,1,,,,-1,1,\n"
GOOD_MIRT = "id,a1,a2,ak0,ak1,ak2,d0,d1,d2\nok,1,0,0,1,2,0,1,1\n"
LONG = "id,a," + ",".join(f"cb{k}" for k in range(1, 17)) + "\nok,1,0,1\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (GOOD + "bad,GRM,1,,,,1,-1,", "do not rise"),
        (GOOD + "bad,GPCM,1,,,,1,,2", "a missing step"),
        (GOOD + "bad,GPCM,1,,,,,,", "a missing parameter"),
        (GOOD + "bad,GPCM,,,,,1,2,", "a missing parameter"),
        (GOOD + "bad,GPCM,-1,,,,1,2,", "a slope of zero or less"),
        (GOOD + "bad,GPCM,1,,0.2,,1,2,", "asymptotes beside steps"),
        (GOOD + "bad,GPCM,1,,,4,1,2,", "number of categories"),
        (GOOD + "bad,GPCM,1,0.7,,,-1,1,", "not the location"),
        (GOOD + "bad,NRM,1,,,,1,2,", "other than the GRM and the GPCM"),
        (GOOD + "bad,2PL,1,,,,1,2,", "right-or-wrong model"),
        (GOOD_MIRT + "bad,1,0,0,1.4,2,0,1,1", "other than 0, 1, 2..."),
        (GOOD_MIRT + "bad,1,0.5,0,1,2,0,1,1", "more than one dimension"),
        (GOOD_MIRT + "bad,0,0,0,1,2,0,1,1", "a slope of zero or less"),
        (LONG + "bad,1," + ",".join(map(str, range(16))), "scores above 15"),
    ],
    ids=lambda value: value[-25:],
)
def test_an_item_with_bad_steps_is_left_out_and_named(read, content, cause):
    with pytest.warns(qenv.InputWarning, match=rf"1 of 2 .*{cause} \(bad\)$"):
        bank = read(content, **KEEP)
    assert (bank.ids, bank.left_out, bank.max_scores.tolist()) == (("ok",), ("bad",), [2])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b,d1,d2\n1,0.5,1,-1\n", {}, "--scale 1.7"),
        ("id,a,b,d1,d2\nx,1,0.5,0,1\n", {"scale": 1.7}, "add up to 0, and for x they do not"),
        ("a1,d1,d2\n1,1,-1\n", {"scale": 1.7}, "has intercepts"),
        ("cb1,cb2,steep\n-1,1,1.4\n", {}, "every slope is taken as 1"),
    ],
)
def test_doubts_are_warnings(read, content, options, message):
    with pytest.warns(qenv.InputWarning, match=message):
        assert read(content, **options).max_scores.tolist() == [2]


def test_a_score_is_its_points_unless_the_file_states_them(read):
    plain = marking_of(read("a,cb1,cb2\n1,-1,1\n1,0,\n"))
    assert plain.by_score().tolist() == [[0, 1, 2], [0, 1, 1]]
    stated = marking_of(read("a,cb1,cb2,points\n1,-1,1,5\n1,0,,2\n"))
    assert stated.by_score().tolist() == [[0, 2.5, 5], [0, 2, 2]]


def test_full_marks_are_exact_for_the_grm_and_a_stated_approximation_for_the_gpcm(read):
    bank = read(MIXED, partial_credit="full", scale=1.7)
    assert type(bank) is qenv.Bank
    assert marking_of(bank).by_score().tolist() == [[0, 1], [0, 3], [0, 2]]
    np.testing.assert_allclose(
        bank(0, ABILITIES), [three_pl(2.04, 0.5, 0.2)(p)[1] for p in ABILITIES]
    )
    np.testing.assert_allclose(bank(1, ABILITIES), [grm(2.55, -1, 0.5, 2)(p)[3] for p in ABILITIES])
    exact = gpcm(1.36, 1, -0.5)
    for chance in (0.2, 0.8):
        ability = brentq(lambda p, wanted: exact(p)[2] - wanted, -9, 9, args=(chance,))
        assert bank(2, ability) == pytest.approx(chance)
    error = max(abs(bank(2, p) - exact(p)[2]) for p in np.linspace(-6, 6, 500))
    assert any("approximated" in note and f"up to {error:.3f}" in note for note in notes_of(bank))


def test_a_bank_that_is_already_read_keeps_its_steps_or_counts_full_marks():
    bank, expected = mixed_bank(9), mixed_bank(9, scale=1.7)
    rescaled, items = qenv.read_bank(bank, scale=1.7), np.arange(9)
    np.testing.assert_array_equal(rescaled.chances(items, 0.4), expected.chances(items, 0.4))
    full = qenv.read_bank(bank, scale=1.7, partial_credit="full")
    top = expected.chances(items, 0.4)[items, bank.max_scores]
    np.testing.assert_allclose(full(items, 0.4), top, atol=0.05)
    assert notes_of(full)
    assert not notes_of(bank)


def test_inspection_shows_models_and_steps_even_late_in_the_file(tmp_path):
    rows = "".join(f"K{k},2PL,1.1,{k},\n" for k in range(7))
    (tmp_path / "bank.csv").write_text(f"id,model,a,b1,b2\n{rows}z,GPCM,0.8,1,-0.5\n")
    reading = inspect_bank(tmp_path / "bank.csv")
    assert reading.summary.startswith("a bank of 8 items (7 2PL, 1 GPCM)")
    assert reading.roles["steps"] == "b1 to b2"
    assert list(reading.rows[-1].values()) == ["z", "GPCM", "0.8", "", "", "", "1 -0.5"]


@pytest.mark.parametrize(
    ("name", "options", "plain", "with_steps"),
    [
        ("naep_math_g8_2015_all.csv", KEEP | {"scale": 1.7}, 119, 31),
        ("testdesign_science.csv", KEEP, 918, 82),
        ("testdesign_reading.csv", KEEP, 270, 33),
        ("testdesign_fatigue.csv", {}, 0, 95),
        ("promis_anxiety_bank.csv", {}, 0, 29),
    ],
)
@needs_data
def test_the_real_banks(name, options, plain, with_steps):
    tops = qenv.read_bank(DATA / name, **options).max_scores
    assert ((tops == 1).sum(), (tops > 1).sum()) == (plain, with_steps)


@pytest.mark.parametrize("partial_credit", [None, "keep", "full"])
def test_naeps_scale_is_asked_for_however_its_steps_are_read(tmp_path, partial_credit):
    (path := tmp_path / "bank.csv").write_text("id,a,b,c,d1,d2\nx,1,-1,0.2,,\ny,0.6,0.4,,1,-1\n")
    with quietly():
        bank = qenv.read_bank(path, partial_credit=partial_credit)
        settled = qenv.read_bank(path, scale=1), qenv.read_bank(bank, scale=1.7)
    assert bank.scale == 1
    assert sum("whose scale is 1.7; give --scale" in note for note in bank.notes) == 1
    assert not [note for own in settled for note in own.notes if "--scale" in note]


@needs_data
def test_the_real_naep_bank_warns_of_its_scale_with_no_options():
    with quietly():
        bank = qenv.read_bank(DATA / "naep_math_g8_2015_all.csv")
    assert any(note.startswith("Warning") and "scale is 1.7" in note for note in bank.notes)
