"""The explanation of a stored schedule, and its sentences in the input's own words."""

from collections.abc import Sequence

from pipeline.errors import UsageError
from pipeline.explain.job_names import job_index
from pipeline.explain.matching import source_of_run, unchanged_row
from pipeline.explain.stored import name_of, stored_row
from pipeline.outputs.dataset import Dataset
from pipeline.outputs.manifest import Manifest
from pipeline.show.words import Words
from pipeline.terminal import printable
from uckp_core.api import default_memory
from uckp_core.explaining.explanation import TIME_LIMIT, Explanation, checked_target, explanation_of
from uckp_core.explaining.sentences import Section, Wording, sections
from uckp_core.problem.errors import InputError
from uckp_core.solver.options import Options


def explain_row(
    dataset: Dataset,
    location: str,
    input_row: int,
    jobs: Sequence[str] = (),
    target: float | None = None,
    epsilon: float | None = None,
    time_limit: float = TIME_LIMIT,
) -> Explanation:
    """Explain a stored schedule, given the run's input. `epsilon` is by default the one it was solved to.

    Raises:
        UsageError: if the row has no schedule, the input is unreadable or has changed, or a job is unknown.
    """
    manifest = dataset.manifest
    try:
        checked_target(target)
        options = Options(manifest.options.get("epsilon", -1) if epsilon is None else epsilon, time_limit)
    except InputError as error:
        raise UsageError(f"--{error.field.replace('_', '-')} {error.reason}") from None
    stored = stored_row(dataset, input_row)
    if stored["order"] is None:
        raise UsageError(
            f"{name_of(stored)} has no schedule, as it is {stored['status']}: {stored['message']}"
        )
    row, order = unchanged_row(source_of_run(location, manifest), manifest, stored, options)
    instance = row.instance
    assert instance is not None
    if epsilon is None:
        options = Options(row.options.epsilon, time_limit)
    indices = {
        job: job_index(job, row.cells["job_ids"], len(instance.times), name_of(stored)) for job in jobs
    }
    # The bound of a row without a digest is proved anew, since early releases stored some false ones.
    bound = None if stored.get("digest") is None else stored["upper_bound"]
    explanation = explanation_of(instance, options, default_memory(), order, bound, target, indices)
    return Explanation(instance_id=stored["instance_id"], input_row=input_row, **explanation)


def sections_of(explanation: Explanation, manifest: Manifest) -> list[Section]:
    """Return the questions and their sentences, safe to print. HTML must still escape them."""
    words = Words.of(manifest)
    wording = Wording(**{name: getattr(words, name) for name in Wording._fields})
    return [
        Section(printable(question), list(map(printable, sentences)))
        for question, sentences in sections(explanation, wording)
    ]
