"""JSON Lines as a table, several files as one, and lm-evaluation-harness's samples."""

import json

import numpy as np
import pandas as pd
import pytest
from answer_files import CASES, read, said, saved, table_of, warnings_of, written

import qenv
from qenv.responses import digest_of

ANSWERS = np.random.default_rng(0).integers(0, 2, (3, 60))
MODELS = ("org__a", "org__b", "org__c")
TIME = "2026-01-02T03-04-05.678901"


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def samples(scores, task="sums", filters=("none",), is_old=False):
    """A model's file. Each later filter, and the second metric, has the opposite scores."""
    records = []
    for turn, name in enumerate(filters):
        for number, score in enumerate(np.abs(scores - bool(turn)).tolist()):
            record = {"doc_id": number, "doc": {"id": 7}, "filtered_resps": [["-1.5", "False"]]}
            record |= {} if is_old else {"filter": name, "metrics": ["acc", "acc_norm"]}
            record |= {"doc_hash": f"{task}{number}", "acc": float(score), "acc_norm": 1.0 - score}
            records.append(record)
    return lines(records)


def harness_output(folder, name="{model}/samples_{task}_" + TIME + ".jsonl", task="sums", **more):
    return [
        saved(folder, samples(own, task, **more), name.format(model=model, task=task, k=k))
        for k, (model, own) in enumerate(zip(MODELS, ANSWERS, strict=True))
    ]


def test_one_answer_a_line_is_the_same_table_as_in_csv(tmp_path):
    path = CASES / "one_answer_a_line.jsonl"
    pd.read_json(path, lines=True).to_csv(tmp_path / "same.csv", index=False)
    responses, same = read(path), read(tmp_path / "same.csv")
    assert (responses.matrix().shape, responses.matrix().sum()) == ((4, 5), 8)
    assert (responses.examinees, responses.items) == (same.examinees, same.items)
    assert digest_of(responses) == digest_of(same)


def test_json_lines_take_every_option(tmp_path):
    rows = [("A", "x", "B"), ("A", "y", 9), ("A", "z", "C"), ("B", "x", "A"), ("B", "y", "A")]
    records = [{"who": who, "item": item, "said": own, "meta": {"a": 1}} for who, item, own in rows]
    options = {"key": {"x": "B", "y": "A"}, "missing": 9, "drop": "z"}
    columns = {"examinee": "who", "answer": "said"}
    responses = read(saved(tmp_path, lines(records)), columns=columns, **options)
    assert responses.matrix().tolist() == [[1, -1], [0, 1]]


def test_a_key_that_first_appears_on_a_late_line_is_a_column(tmp_path):
    records = [{"name": f"p{k}", "Q1": True, "Q2": k % 2} for k in range(70)]
    responses = read(saved(tmp_path, lines([*records, {"name": "last", "Q3": 1}])))
    assert responses.matrix()[-2:].tolist() == [[1, 1, -1], [-1, -1, 1]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('{"model": "m", "item": "y", "correct": 7}', "line 2, column 'correct': '7'"),
        ('{"model": "m", "item": "x", "correct": 0}', "line 2.*in line 1 too"),
        ("[1]", "line 2: each line must be one JSON object"),
        ('{"model": ', "line 2"),
    ],
)
def test_a_bad_line_is_named(tmp_path, line, message):
    with pytest.raises(qenv.InputError, match=message):
        read(saved(tmp_path, '{"model": "m", "item": "x", "correct": 1}\n' + line))


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_files_with_the_same_headings_are_one_table(tmp_path, layout):
    table, paths = table_of(ANSWERS), []
    for name, part in (("a", table[:1]), ("b", table[1:].iloc[:, ::-1])):
        (tmp_path / name).mkdir()
        paths.append(written(tmp_path / name, part, layout))
    for source in (paths, list(map(str, paths)), tmp_path / "*" / "*.csv", paths * 2):
        assert read(source).matrix().tolist() == ANSWERS.tolist()


def test_each_file_may_be_one_examinee(tmp_path):
    for model, own in zip(MODELS, ANSWERS.tolist(), strict=True):
        saved(tmp_path, lines({"item": k, "acc": v} for k, v in enumerate(own)), f"{model}.jsonl")
    responses = read(tmp_path / "*.jsonl")
    assert (responses.examinees, responses.matrix().tolist()) == (MODELS, ANSWERS.tolist())


def test_a_fault_in_one_of_several_files_names_that_file(tmp_path):
    first = saved(tmp_path, "name,Q1,Q2\nAl,1,0\nBo,1,1\n", "a.csv")
    with pytest.raises(qenv.InputError, match=r"row 3 of \S*b.csv, column 'Q2': '9'"):
        read([first, saved(tmp_path, "name,Q1,Q2\nCy,1,0\nDi,1,9\n", "b.csv")])
    with pytest.raises(qenv.InputError, match=r"b.csv has other columns \(name, Q1, Q3\)"):
        read([first, saved(tmp_path, "name,Q1,Q3\nCy,1,0\n", "b.csv")])
    with pytest.raises(qenv.InputError, match=r"cannot read \S*c.csv"):
        read([first, tmp_path / "c.csv"])
    with pytest.raises(qenv.InputError, match="is a folder with no samples_"):
        read(tmp_path)


def test_the_limit_on_size_is_for_all_files_together(tmp_path, monkeypatch):
    paths = harness_output(tmp_path)
    monkeypatch.setattr("qenv.readers.responses.opening.MOST_BYTES", 2 * paths[0].stat().st_size)
    assert len(read(paths[0])) == 1
    with pytest.raises(qenv.InputError, match="the limit is"):
        read(tmp_path)


@pytest.mark.parametrize(
    "name",
    [
        "{model}/samples_{task}_" + TIME + ".jsonl",
        "run/{task}/{model}/samples_{task}.jsonl",
        "{model}/samples_{model}.jsonl",
        "samples_{model}.jsonl",
        "samples_{model}_" + TIME + ".jsonl",
    ],
)
@pytest.mark.parametrize("is_old", [False, True])
def test_samples_are_read_from_files_or_a_folder(tmp_path, name, is_old):
    paths = harness_output(tmp_path, name, is_old=is_old)
    for source in (paths, tmp_path):
        responses = read(source)
        assert (responses.examinees, responses.items[:2]) == (MODELS, ("0", "1"))
        assert (responses.matrix().tolist(), warnings_of(responses)) == (ANSWERS.tolist(), [])
        assert "took acc for the score" in said(responses)


def test_runs_in_one_folder_go_by_their_files_names(tmp_path):
    harness_output(tmp_path, "samples_{task}_2026-01-0{k}T03-04-05.jsonl")
    assert read(tmp_path).matrix().tolist() == ANSWERS.tolist()


def test_tasks_keep_their_documents_apart(tmp_path):
    harness_output(tmp_path, task="big_sums")
    harness_output(tmp_path, task="words")
    responses = read(tmp_path)
    assert responses.matrix().tolist() == np.tile(ANSWERS, 2).tolist()
    assert responses.items[::60] == ("big_sums/0", "words/0")
    assert len(read(tmp_path, items="words/*").items) == 60
    assert read(tmp_path / "org__b").examinees == ("org__b",)


@pytest.mark.parametrize(("is_old", "second"), [(False, "flexible"), (True, "2")])
def test_one_filter_and_one_metric_are_read(tmp_path, is_old, second):
    harness_output(tmp_path, filters=("strict", "flexible"), is_old=is_old)
    first = read(tmp_path)
    assert first.matrix().tolist() == ANSWERS.tolist()
    assert f"--columns answer=acc,{second} reads another" in warnings_of(first)[0]
    other = read(tmp_path, columns={"answer": f"acc,{second}"})
    assert (other.matrix().tolist(), warnings_of(other)) == ((1 - ANSWERS).tolist(), [])
    assert (
        read(tmp_path, columns={"answer": "acc_norm"}).matrix().tolist() == (1 - ANSWERS).tolist()
    )
    with pytest.raises(qenv.InputError, match=r"has no 'f1'.*metrics are acc, acc_norm"):
        read(tmp_path, columns={"answer": "f1"})


def test_samples_that_do_not_belong_together(tmp_path):
    path = harness_output(tmp_path)[1]
    path.write_text(samples(ANSWERS[1], "others"))
    assert "doc_id 0 is not the same document" in warnings_of(read(tmp_path))[0]
    path.write_text(samples(ANSWERS[1], filters=("strict",)))
    with pytest.raises(qenv.InputError, match="lacks the filter none"):
        read(tmp_path)
    path.write_text("")
    with pytest.raises(qenv.InputError, match="is empty, or is not lm-evaluation-harness's"):
        read(tmp_path)


def test_a_task_that_was_run_twice_is_a_second_attempt(tmp_path):
    harness_output(tmp_path)
    saved(tmp_path, samples(1 - ANSWERS[0]), "org__a/samples_sums_2026-02-02T00-00-00.jsonl")
    with pytest.raises(qenv.InputError, match=r"line 1 of \S*2026-02-02.*--attempts first"):
        read(tmp_path)
    assert read(tmp_path, attempts="first").matrix().tolist() == ANSWERS.tolist()


def test_a_comment_does_not_turn_json_lines_into_csv(tmp_path):
    with pytest.raises(qenv.InputError, match=r"line 1: .*must be one JSON object"):
        read(saved(tmp_path, "// run 3\n" + (CASES / "one_answer_a_line.jsonl").read_text()))
