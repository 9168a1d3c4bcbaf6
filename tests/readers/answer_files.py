"""One table of answers, written in each layout."""

import json

import numpy as np
import openpyxl
import pandas as pd
from helpers import FIXTURES, quietly

import qenv
from qenv.errors import notes_of

CASES = FIXTURES / "cases" / "answers"
NAMED_LAYOUTS = ("wide", "long", "item rows", "py-irt", "frame", "xlsx")


def read(source, bank=None, **options):
    """Read with no warnings raised. ``warnings_of`` gives them."""
    with quietly():
        return qenv.read_responses(source, bank, **options)


def said(responses):
    return " ".join(notes_of(responses))


def warnings_of(responses):
    return [note for note in notes_of(responses) if note.startswith("Warning")]


def table_of(cells, items=None):
    cells = np.array(cells, object)
    names = pd.Index([f"p{k}" for k in range(len(cells))], name="name")
    return pd.DataFrame(cells, names, items or [f"Q{k + 1}" for k in range(cells.shape[1])])


def written(folder, table, layout):
    """Return a source that holds the table, whose rows are examinees."""
    path = folder / "answers.csv"
    long = table.reset_index().melt("name", var_name="item", value_name="response")
    if layout == "frame":
        return table
    if layout == "array":
        return np.array(table.to_numpy().tolist())
    if layout == "xlsx":
        return workbook(folder, Answers=table.reset_index().T.reset_index().T.to_numpy().tolist())
    if layout == "py-irt":
        lines = ({"subject_id": name, "responses": row.to_dict()} for name, row in table.iterrows())
        path.write_text("\n".join(map(json.dumps, lines)))
    elif layout == "long":
        long.to_csv(path, index=False)
    elif layout == "item rows":
        table.T.to_csv(path, index_label="item")
    else:
        table.to_csv(path, header=layout == "wide", index=layout == "wide")
    return path


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "answers.xlsx")
    return folder / "answers.xlsx"


def saved(folder, content, name="answers.csv"):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(content)
    return folder / name
