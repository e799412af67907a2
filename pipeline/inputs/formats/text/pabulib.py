"""Participatory budgets in the format of Pabulib: the sections META, PROJECTS and VOTES."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import IO

from pipeline.errors import UsageError
from pipeline.files.headers import plain
from pipeline.inputs.finding.files import File
from pipeline.inputs.formats.tables import Known
from pipeline.inputs.formats.text.delimited import DelimitedTable
from pipeline.inputs.formats.text.header import LONGEST_LINE

# The kinds of ballot on which a voter gives more to one project than to another.
_BALLOTS_WITH_POINTS = ("cumulative", "scoring", "ordinal")
# What META calls the list of a kind's groups, and PROJECTS the column with each project's.
_NAMES_OF_GROUPS = {
    "category": ("categories", "category"),
    "neighborhood": ("neighborhoods", "neighborhood", "neighbourhoods", "neighbourhood"),
}


class PabulibTable(DelimitedTable):
    """The projects of one vote. Each is worth its votes, and uses up its cost of the budget."""

    format_name = "Pabulib"
    separator = ";"

    def __init__(self, file: File, known: Known) -> None:
        own_names = {"votes": "weight", "score": "weight", "cost": "processing_time"}
        super().__init__(file, Known(known | own_names, known.declared))
        has_votes = "votes" in self.names_by_plain
        self.remarks = ["section PROJECTS"]
        self.usual_columns = {
            "job_id": "project_id",
            "weight": "votes" if has_votes else "score",
            "processing_time": "cost",
        }
        self.constants = {key: value for key, value in self._sections[0].items() if key == "budget"}
        if currency := self._sections[0].get("currency"):
            self.units["cost"] = currency[:20]
        self.usual_columns |= dict.fromkeys(["deadline"] if self.constants else [], "budget")
        for key, value in self._sections[0].items():
            if key.startswith("budget_per_"):
                self._take_budgets(key, known)
            elif key == "min_project_score_threshold" and value not in ("", "0"):
                self.note(f"{key} was ignored: any project may be chosen")
        is_weight_chosen = any(
            role.startswith("weight") and name != plain(role) for name, role in known.items()
        )
        if has_votes and not is_weight_chosen:
            self._doubt_votes()

    def _take_budgets(self, key: str, known: Known) -> None:
        """Offer the budgets of groups of projects under `--rules`, and else say that they are ignored."""
        meta = self._sections[0]
        kind = key.removeprefix("budget_per_").replace("neighbour", "neighbor")
        role = f"budget_per_{kind}"
        if kind not in _NAMES_OF_GROUPS or role not in known.declared.by_role:
            remedy = "; to keep to these budgets too, add --rules" if kind in _NAMES_OF_GROUPS else ""
            self.note(f"{key[:60]} was ignored: all projects share one budget{remedy}")
        elif meta[key]:
            spellings = _NAMES_OF_GROUPS[kind]
            groups = next((meta[name] for name in spellings if name in meta), "")
            self.constants[role] = f"{groups}\n{meta[key]}"
            self.usual_columns[role] = role
            self.usual_columns[kind] = next((name for name in spellings if name in self.names_by_plain), kind)

    def _doubt_votes(self) -> None:
        """Point out a vote that is decided by points, since `votes` only counts a project's voters."""
        ballot = self._sections[0].get("vote_type", "").lower()
        counted = "each project is worth its 'votes', which only counts its voters"
        if "score" in self.names_by_plain:
            self.note(f"{counted}; to count the points that they gave, add --column weight=score")
        elif ballot in _BALLOTS_WITH_POINTS:
            self.note(
                f"the ballots are {ballot}, but {counted}; to count their points, add a column for them"
            )

    @cached_property
    def _sections(self) -> tuple[dict[str, str], str]:
        """The values of META, and PROJECTS below as many empty lines as stand above it."""
        meta, projects, section, size = {}, io.StringIO(), "", 0
        with super()._text() as text:
            while (line := text.readline(LONGEST_LINE - size)) and section != "DONE":
                size += len(line)
                if (word := line.strip().rstrip(";").upper()) in ("META", "PROJECTS", "VOTES"):
                    section, line = "DONE" if section == "PROJECTS" else word, "\n"
                elif section == "META":
                    key, _, value = line.partition(";")
                    meta[_unquoted(key).lower()] = _unquoted(value)
                projects.write(line if section == "PROJECTS" else "\n")
        if size == LONGEST_LINE:
            raise UsageError(
                f"{self.file.name} has projects past the limit of {LONGEST_LINE:,} characters; use parquet"
            )
        if section not in ("PROJECTS", "DONE"):
            raise UsageError(
                f"{self.file.name} has no section PROJECTS; give a Pabulib file, or name it .csv"
            )
        return meta, projects.getvalue()

    @contextmanager
    def _text(self) -> Iterator[IO[str]]:
        yield io.StringIO(self._sections[1])


def _unquoted(field: str) -> str:
    """Return a key or a value of META, which may be quoted like a cell of PROJECTS."""
    text = field.strip().strip(";")
    if text.startswith('"') and text.endswith('"'):
        return text[1:-1].replace('""', '"')
    return text
