"""Where jobs run: in this process, in local processes, or on a Dask cluster."""

import multiprocessing
import os
import re
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from functools import cache, partial
from importlib.util import find_spec
from itertools import islice
from typing import Any

from qenv.errors import InputError, warn
from qenv.support.checks import whole
from qenv.support.version import VERSION

Job = tuple[Any, Callable[[], Any]]  # a tag, and the work
Pool = Callable[[Iterable[Job]], Iterator[tuple[Any, Any]]]  # gives tags and results, in any order
_IN_FLIGHT = 512  # jobs that a scheduler holds at once
_CONNECT_SECONDS = 10
_DIED = (
    "a worker process died{}. It may have run out of memory, crashed in compiled code, or been "
    "made to exit. Try fewer jobs; with --out, finished work is kept"
)


@contextmanager
def open_pool(jobs: int = 1, scheduler: str | None = None) -> Iterator[Pool]:
    """Open a pool that runs jobs in this process, in ``jobs`` processes, or on a cluster."""
    jobs = whole("jobs", jobs, high=1_024)
    if scheduler is None:
        yield partial(_in_processes, jobs) if jobs > 1 else in_this_process
        return
    if jobs > 1:
        raise InputError("give jobs or a scheduler, not both")
    if find_spec("distributed") is None:
        raise InputError('a scheduler needs the cluster extra: run pip install ".[cluster]"')
    from distributed import Client

    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        if not client.nthreads():
            warn(f"the scheduler at {scheduler} has no workers yet; waiting for one")
        yield partial(_on_cluster, client)


def in_this_process(jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
    return map(_do, jobs)


def _do(job: Job, version: str = VERSION) -> tuple[Any, Any]:
    if version != VERSION:
        raise InputError(f"a worker has qenv {VERSION}, but this study needs {version}")
    return job[0], job[1]()


def _in_processes(count: int, jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
    from joblib import Parallel, delayed, parallel_config

    # joblib replaces a worker that has grown, as one does by training, and no job is lost by that.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs", UserWarning)
    watch = {"initializer": _die_with_parent, "initargs": _lifeline()[:1]}
    with parallel_config("loky", inner_max_num_threads=1, **watch):
        parallel = Parallel(count, return_as="generator_unordered", batch_size=1, max_nbytes=None)
        try:
            yield from parallel(delayed(_do)(job) for job in jobs)
        except BrokenProcessPool as error:
            if "terminated" not in str(error):  # it could not be sent its job, or send the result
                raise
            codes = re.search(r"\{(.*?)\}", str(error))
            raise InputError(_DIED.format(f" ({codes[1]})" if codes else "")) from None


@cache
def _lifeline() -> tuple[Any, Any]:
    """Make a pipe that only this process writes to, so that it closes however the process ends."""
    return multiprocessing.Pipe(duplex=False)


def _die_with_parent(lifeline: Any) -> None:
    def wait() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv_bytes()
        os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _on_cluster(client: Any, jobs: Iterable[Job]) -> Iterator[tuple[Any, Any]]:
    """Run jobs on a Dask cluster, whose scheduler gives a lost worker's jobs to another."""
    from distributed import KilledWorker, as_completed

    # A partial, so that Dask does not look inside the job's tuples for tasks of its own.
    futures = (client.submit(partial(_do, job, VERSION), pure=False) for job in jobs)
    running = as_completed(list(islice(futures, _IN_FLIGHT)), loop=client.loop)
    for future in running:
        try:
            yield future.result()
        except KilledWorker:
            raise InputError(_DIED.format(" each time that it was given one job")) from None
        running.update(islice(futures, 1))
