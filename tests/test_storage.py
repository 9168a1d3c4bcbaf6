"""Holding a folder for one run at a time, and writing a file whole."""

import errno
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock

from qenv import InputError, InputWarning
from qenv.support.storage import decode_document, holding, write_atomically

HOLDER = """
import sys
from qenv.support.storage import holding
with holding(sys.argv[1]):
    print("held", flush=True)
    sys.stdin.read()
"""


def assert_is_held(folder):
    with pytest.raises(InputError, match="is in use by another run"), holding(folder):
        pass


def test_a_folder_is_held_until_its_block_ends_even_by_an_error(tmp_path):
    folder = tmp_path / "new" / "run"

    def fail_while_holding():
        with holding(folder):
            assert_is_held(folder)
            assert_is_held(folder / ".." / "run")  # and a refusal does not free it
            with holding(tmp_path / "other"):
                raise TimeoutError("the run's own")

    with pytest.raises(TimeoutError, match="the run's own"):
        fail_while_holding()
    with holding(folder):
        assert_is_held(folder)


@pytest.mark.slow
def test_a_killed_process_leaves_its_folder_free(tmp_path):
    command = [sys.executable, "-c", HOLDER, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().strip() == b"held"
        assert_is_held(tmp_path)
        holder.kill()
    with holding(tmp_path, wait=5):  # Windows may take a moment
        assert_is_held(tmp_path)


def test_a_file_cannot_be_held_as_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="cannot write in"), holding(tmp_path / "file"):
        pass


def test_a_drive_with_no_locks_is_used_with_a_warning(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(FileLock, "acquire", refuse)
    with pytest.warns(InputWarning, match="has no locks"), holding(tmp_path):
        pass


def test_two_threads_that_write_one_file_leave_one_whole_text(tmp_path, monkeypatch):
    path, texts, both = tmp_path / "exam.json", ["long " * 9, "short"], threading.Barrier(2)
    monkeypatch.setattr(os, "fsync", lambda _: both.wait(20))
    monkeypatch.setattr(type(path), "replace", lambda own, to: replaced.append(own.read_text()))
    replaced = []
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(write_atomically, [path] * 2, texts))
    assert sorted(replaced) == texts


@pytest.mark.parametrize("number", ["NaN", "-Infinity", "1e999"])
def test_a_stored_number_that_is_not_finite_is_refused(number):
    document = '{"format": "qenv-exam", "version": 1, "cost": %s}'
    assert decode_document(document % "1e99", "exam", "a.json") == {"cost": 1e99}
    with pytest.raises(ValueError, match=f"it holds {number}"):
        decode_document(document % number, "exam", "a.json")
