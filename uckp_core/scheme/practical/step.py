"""The scheme as a step of the solver: guesses side by side, and their results taken in a fixed order."""

import copy
from typing import NamedTuple

from uckp_core.problem.problem import Problem
from uckp_core.scheme.practical.costs import Bookmark, least_work
from uckp_core.scheme.practical.run import NAME, Run, State
from uckp_core.scheme.practical.waves import Plan, all_rows, plan_waves, submit_waves
from uckp_core.scheme.thesis.block_graph import Rows
from uckp_core.scheme.thesis.guesses import guesses_of_opt
from uckp_core.steps.executor import Executor, Handle
from uckp_core.steps.incumbent import Incumbent
from uckp_core.steps.notes import Notes
from uckp_core.steps.step import Budget, Outlook

_SIDE_BY_SIDE = 2


class PendingGuesses(NamedTuple):
    """The guesses that have yet to finish, from round to round."""

    bookmarks: list[Bookmark]


class _News(NamedTuple):
    """What the driver needs to know of a run. The run itself stays where it is."""

    state: State
    best: Incumbent
    bookmark: Bookmark
    work: int = 0
    edges: int = 0
    plan: Plan | None = None


def run_scheme(problem: Problem, best: Incumbent, budget: Budget) -> Outlook:
    """Run the guesses from the largest down, until the gap closes or one does not fit the budget.

    A finished guess of at most OPT closes the gap (Dabney 2010, chapter 4).
    """
    work, executor = budget
    if work < least_work(problem.size):
        return Outlook.MORE_WORK_MAY_HELP
    pending = _pending_guesses(problem, best)
    while pending and not best.closed:
        if work < pending[0].work:
            return Outlook.MORE_WORK_MAY_HELP
        shared = executor.share(problem)
        before = _without_notes(best)
        group = [Run(before, bookmark, work, budget.memory) for bookmark in pending[:_SIDE_BY_SIDE]]
        tasks = [_submit(executor, run, shared, []) for run in group]
        try:
            while tasks and not best.closed:
                news = _follow(executor, problem, shared, best, pending[0], tasks)
                if news.state is not State.FINISHED:
                    best.notes.put(PendingGuesses([news.bookmark, *pending[1:]]))
                    return (
                        Outlook.OUT_OF_MEMORY
                        if news.state is State.NEEDS_MEMORY
                        else Outlook.MORE_WORK_MAY_HELP
                    )
                pending = best.notes.put(PendingGuesses(pending[1:])).bookmarks
                work -= news.work
        finally:
            executor.cancel([handle for task in tasks for handle in task])
    return Outlook.EXHAUSTED


def _pending_guesses(problem: Problem, best: Incumbent) -> list[Bookmark]:
    """Return the guess in hand, and those after it that the best schedule has not shown to be too small."""
    noted = best.notes.get(PendingGuesses)
    if noted is None:
        guesses = guesses_of_opt(problem, best.value, best.bound)
        noted = best.notes.put(PendingGuesses([Bookmark(guess) for guess in guesses]))
    pending = noted.bookmarks
    return pending[:1] + [bookmark for bookmark in pending[1:] if bookmark.guess >= best.value / 2]


def _submit(executor: Executor, run: Handle, shared: Handle, waves: list[Handle]) -> tuple[Handle, Handle]:
    """Ask for a run's next task, and for its news."""
    run = executor.submit("guess", _advance, run, shared, waves, executor.left())
    return run, executor.submit("guess", _news_of, run)


def _follow(
    executor: Executor,
    problem: Problem,
    shared: Handle,
    best: Incumbent,
    bookmark: Bookmark,
    tasks: list[tuple[Handle, Handle]],
) -> _News:
    """See the first task's run to its end, fanning out its large graphs, and keep what it finds."""
    (run, report) = tasks.pop(0)
    news = _News(State.NEEDS_WORK, best, bookmark)
    while executor.wait([report]):
        news = executor.result(report)
        if news.best.value > best.value:
            best.offer(problem, news.best.order, NAME)
        best.refute(news.best.refuted)
        best.adopt(news.best.proved)
        if news.state not in (State.PAUSED, State.AWAITS_WAVES) or best.closed:
            break
        waves = submit_waves(executor, run, news.plan or [])
        if not executor.wait(waves):
            executor.cancel(waves)
            break
        run, report = _submit(executor, run, shared, waves)
    best.guesses += news.edges > 0 and bookmark.stage is None
    best.edges += news.edges
    return news


def _without_notes(best: Incumbent) -> Incumbent:
    bare = copy.copy(best)
    bare.notes = Notes()
    return bare


def _advance(run: Run, problem: Problem, parts: list[Rows | None], seconds: float) -> Run:
    return run.advanced(problem, all_rows(parts), seconds)


def _news_of(run: Run) -> _News:
    plan = plan_waves(run.graph, run.expected_edges) if run.state is State.AWAITS_WAVES else None
    return _News(run.state, run.best, run.bookmark, run.work, run.edges, plan)
