"""Executing a plan: train what needs training, play every piece, and store each as it comes.

Before stored episodes are reused, some are played again, since no digest can see what an agent
loads as it runs. If a user's agent is not the one on record, all of its episodes are.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from qenv.agents.learned import DESCRIPTION, Learned, Network
from qenv.agents.registry import build
from qenv.errors import LOG, InputError, noting
from qenv.evaluation.findings import Findings
from qenv.evaluation.findings.summary import grouped
from qenv.evaluation.running.entrants import Training
from qenv.evaluation.running.folder import Folder
from qenv.evaluation.running.plan import Plan
from qenv.evaluation.running.player import Player, answers_by_fold, play_folds, train_policy
from qenv.evaluation.running.pools import Job, Pool, in_this_process, open_pool
from qenv.simulation import Played, join
from qenv.support.progress import Progress

_FEWEST_EPISODES, _MOST_EPISODES, _MOST_QUESTIONS = 3, 200, 20_000
_COMPARED = ("ability", "questions", "cost", "decided", "grade")


def execute(
    plan: Plan, out: Path | None, jobs: int, scheduler: str | None, progress: Progress | None
) -> Findings:
    """Run a plan's jobs, reusing whatever the folder ``out`` already holds."""
    folder = None if out is None else Folder(out)
    with open_pool(jobs, scheduler) as pool:
        execution = _Execution(plan, folder, progress)
        if reuse := execution.checked_reuse(pool):
            # At this level it is shown even where logging was never set up. It stays out of the
            # report, which is the same however often the study was interrupted.
            LOG.warning(reuse)
        fixed: Findings | Callable[[], Findings] | None = None
        if plan.fixed and (folder or jobs > 1 or scheduler):
            # First, so that a folder whose own runs are finished is whole.
            fixed = _quietly(plan.fixed, folder and folder.for_fixed(), pool)
        elif plan.fixed:  # a program that reads only the figures need not wait for these
            fixed = partial(_quietly, plan.fixed, None, in_this_process)
        with folder.recording(_users_code(plan)) if folder else nullcontext():
            return replace(execution.finish(pool), fixed=fixed)


def _quietly(plan: Plan, folder: Folder | None, pool: Pool) -> Findings:
    with noting(quietly=True):
        execution = _Execution(plan, folder, None)
        execution.checked_reuse(pool)
        return execution.finish(pool)


def _users_code(plan: Plan) -> dict[str, Any]:
    """Return what builds each of the user's own agents, by label."""
    entrants = (run.entrant for run in plan.runs if run.entrant.is_users)
    return {str(entrant.label): entrant.maker for entrant in entrants}


class _Execution:
    """Tracks which of a plan's trainings and pieces are done, and makes jobs of the rest."""

    def __init__(self, plan: Plan, folder: Folder | None, progress: Progress | None) -> None:
        self._plan, self._folder, self._progress = plan, folder, progress
        self._manifest = folder.claim(plan.manifest) if folder else plan.manifest
        self._pieces = [list(record.pieces()) for record in self._manifest.runs]
        self._networks: dict[str, Network] = {}
        self._played: dict[tuple[int, range], Played] = {}
        if folder:
            self._load(folder)
        self._due = len(plan.trainings) + sum(map(len, self._pieces))
        self._report_progress()

    def checked_reuse(self, pool: Pool) -> str | None:
        """Replay a little of each run's first and last stored piece, and say what is reused."""
        if not (self._folder and (self._played or self._networks)):
            return None
        where, replayed = self._folder.path, 0
        for tag, again in pool(self._replays(self._folder)):
            if why := discrepancy(self._played[tag], again):
                raise InputError(
                    f"{where} holds episodes that {self._manifest.runs[tag[0]].agent} no longer "
                    f"plays ({why}): the agent, or what it loads, has changed, or its choices do "
                    "not follow from its view alone; choose another folder"
                )
            replayed += len(again.outcomes)
        reused = sum(len(piece) for _, piece in self._played)
        due = sum(record.episodes for record in self._manifest.runs)
        trained = len(self._plan.trainings)
        policies = f" and {len(self._networks)} of {trained} trained policies" if trained else ""
        return (
            f"Reused {reused:,} of {due:,} episodes{policies} from "
            f"{where}, after replaying {replayed:,} to check them."
        )

    def finish(self, pool: Pool) -> Findings:
        """Do every job that is left, and return all that was found."""
        for stage in (self._trainings_and_ready_pieces, self._ready_pieces):
            for tag, result in pool(stage()):
                self._accept(tag, result)
        return self._findings()

    def _trainings_and_ready_pieces(self) -> Iterator[Job]:
        for name, training in self._plan.trainings.items():
            if name not in self._networks:
                yield name, partial(train_policy, training)
        yield from self._ready_pieces()

    def _ready_pieces(self) -> Iterator[Job]:
        """Yield a job for each unplayed piece whose agent needs no more training."""
        for run, pieces in enumerate(self._pieces):
            if players := self._players(run):
                for piece in pieces:
                    if (run, piece) not in self._played:
                        yield (run, piece), self._playing(players, run, piece)

    def _accept(self, tag: Any, result: Network | Played) -> None:
        """Keep a job's result, and store it if there is a folder."""
        if isinstance(result, Network):
            if self._folder:
                result.save(self._folder.policy(tag))
            self._networks[tag] = result
        else:
            if self._folder:
                self._folder.write_piece(tag[0], tag[1], result)
            self._played[tag] = result
        self._report_progress()

    def _findings(self) -> Findings:
        played = [
            join([self._played.pop((run, piece)) for piece in pieces])
            for run, pieces in enumerate(self._pieces)
        ]
        policies = {name: network.description for name, network in self._networks.items()}
        return Findings(self._manifest, played, policies)

    def _load(self, folder: Folder) -> None:
        for name in self._plan.trainings:
            if (folder.policy(name) / DESCRIPTION).exists():
                self._networks[name] = Network.load(folder.policy(name))
        for run, pieces in enumerate(self._pieces):
            stored = list(filter(partial(folder.has_piece, run), pieces))
            if stored and not self._players(run):
                policy = folder.policy(str(self._manifest.runs[run].policy))
                raise InputError(
                    f"{policy} is gone, so its stored episodes cannot be checked; choose another "
                    "folder"
                )
            for piece in stored:
                self._played[run, piece] = folder.read_piece(self._manifest, run, piece)

    def _replays(self, folder: Folder) -> Iterator[Job]:
        code = _users_code(self._plan)
        changed = {label for label, own in code.items() if folder.has_changed(label, own)}
        for tags in grouped(self._played, lambda tag: tag[0]):
            run = tags[0][0]
            players, is_changed = self._players(run), self._manifest.runs[run].agent in changed
            for tag in tags if is_changed else dict.fromkeys([tags[0], tags[-1]]):
                episodes = tag[1] if is_changed else sample_of(self._played[tag])
                yield tag, self._playing(players, run, episodes)

    def _players(self, index: int) -> list[Player]:
        """Make a run's players, one for each fold, or none while its policy is untrained."""
        run, policy = self._plan.runs[index], self._manifest.runs[index].policy
        builder = run.entrant.maker
        if isinstance(builder, Training):
            if policy not in self._networks:
                return []
            builder = partial(build, partial(Learned, network=self._networks[policy]))
        return [Player(run.entrant.label, problem, builder, run.seed) for problem in run.problems]

    def _playing(self, players: list[Player], run: int, episodes: range) -> Callable[[], Played]:
        if replay := self._plan.runs[run].replay:
            cuts, answers = self._plan.runs[run].problem.cuts, answers_by_fold(replay, episodes)
            return partial(play_folds, players, cuts, episodes, answers)
        return partial(players[0].play, episodes, None)

    def _report_progress(self) -> None:
        if self._progress:
            self._progress(len(self._networks) + len(self._played), self._due)


def sample_of(stored: Played) -> range:
    """Choose a stored piece's first episodes: enough to show a change, and quick to play."""
    affordable = int((stored.outcomes["questions"].cumsum() <= _MOST_QUESTIONS).sum())
    count = min(max(affordable, _FEWEST_EPISODES), _MOST_EPISODES, len(stored.outcomes))
    first = int(stored.outcomes["episode"][0])
    return range(first, first + count)


def discrepancy(stored: Played, again: Played) -> str | None:
    """Say how episodes that were played again differ from those stored, if they do."""
    for old, new in zip(stored.outcomes, again.outcomes, strict=False):
        for field in (own for own in _COMPARED if own in old.dtype.names):
            if abs(float(old[field]) - float(new[field])) > 1e-6:
                return f"episode {old['episode']} had {field} = {old[field]}, and now {new[field]}"
    for episode, traces in enumerate(zip(stored.traces, again.traces, strict=False)):
        before, now = ([step.level for step in trace] for trace in traces)
        if len(before) != len(now) or not np.allclose(before, now, rtol=1e-5, atol=1e-5):
            return f"episode {episode} now has other questions"
    return None
