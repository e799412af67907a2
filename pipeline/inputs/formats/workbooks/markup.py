"""What python-calamine does not tell about a sheet: its size before it is loaded, errors and hidden rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import timedelta
from xml.parsers import expat
from zipfile import ZipFile

# A row and a column, both from 0.
Place = tuple[int, int]
Attributes = dict[str, str]


@dataclass
class Markup:
    """One sheet.

    Attributes:
        rows, columns: how far the cells reach that hold anything.
        characters: those of the texts that are stored once and may stand in many cells.
        errors: what to show for an error, or for a formula without a result. Both load as empty or as 0.
        error_ranges: the rows and columns of each array formula that has such an error, with its text.
        durations: the lengths of time that load as dates.
        zeros: the formulas that store 0.
        calculated_columns: those in which a formula stores another number.
        may_lack_results: whether the file says that its formulas are still to be calculated.
        is_out_of_date: whether it says that they were not calculated on saving.
    """

    rows: int = 0
    columns: int = 0
    characters: int = 0
    errors: dict[Place, str] = field(default_factory=dict)
    error_ranges: list[tuple[range, range, str]] = field(default_factory=list)
    durations: dict[Place, timedelta] = field(default_factory=dict)
    zeros: set[Place] = field(default_factory=set)
    calculated_columns: set[int] = field(default_factory=set)
    may_lack_results: bool = False
    is_out_of_date: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    merged: list[tuple[Place, Place]] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        """Take in a cell that holds something."""
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1


def scan(
    archive: ZipFile,
    member: str,
    on_element: Callable[[str, Attributes], None],
    on_text: Callable[[str], None] | None = None,
) -> None:
    """Go through an XML file, naming each element without its prefix."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: on_element(tag.rpartition(":")[2], attributes)
    parser.CharacterDataHandler = on_text
    with archive.open(member) as stream:
        parser.ParseFile(stream)
