"""What an output already holds: whether a run may go on with it, and which rows stand."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import pyarrow as pa
import pyarrow.compute as pc

from pipeline.errors import UsageError
from pipeline.outputs import names
from pipeline.outputs.decoding import DamagedPartError, checked
from pipeline.outputs.drafts import DraftFiles
from pipeline.outputs.folder import Folder
from pipeline.outputs.ledger import Ledger
from pipeline.outputs.manifest import Manifest
from pipeline.outputs.summary import Summary, summary_columns
from pipeline.terminal import printable, tell

_FILES_AT_ONCE = 16
_OFFER = "add --overwrite to replace it, or choose another --output"


@dataclass
class Holdings:
    """The files in an output. `strangers` are parquet files that no run wrote.

    `conflict` says why the rows cannot stand beside this run's, if they cannot.
    """

    manifest: Manifest | None
    conflict: str | None
    parts: list[str]
    drafts: list[str]
    leftovers: list[str]
    strangers: list[str]

    @property
    def resumed(self) -> Manifest | None:
        """The manifest of the output that this run goes on with, unless it starts a new one."""
        return None if self.conflict else self.manifest


def inspect(
    folder: Folder, wanted: Manifest, overwrite: bool, has_same_input: Callable[[Manifest], bool]
) -> Holdings:
    """List an output without changing it. Raise a `UsageError` if this run must leave it alone."""
    found = folder.names()
    parts, drafts = list(filter(names.PART.fullmatch, found)), list(filter(names.DRAFT.fullmatch, found))
    strangers = sorted(set(filter(names.is_visible_parquet, found)) - set(parts))
    manifest, conflict = None, None
    if names.MANIFEST_NAME in found:
        try:
            manifest = Manifest.from_json(folder.read(names.MANIFEST_NAME))
        except ValueError as error:
            conflict = f"has a {names.MANIFEST_NAME} that {error}"
    if manifest is not None:
        if differences := wanted.differences(manifest, has_same_input(manifest)):
            conflict = f"holds the output of a different run ({'; '.join(differences)})"
    elif parts or drafts:
        conflict = conflict or f"holds rows but no {names.MANIFEST_NAME}"
    elif conflict or strangers:
        reason = conflict or f"holds {strangers[0]}, which readers would mistake for a part of the output"
        raise UsageError(f"{folder.location} {reason}; choose another --output")
    if conflict and not overwrite:
        raise UsageError(f"{folder.location} {conflict}; {_OFFER}")
    leftovers = [name for name in found if names.TEMPORARY.fullmatch(name)]
    if manifest is not None or conflict:
        leftovers += [name for name in found if name == names.REPORT_NAME]
    return Holdings(manifest, conflict, parts, drafts, leftovers, strangers)


def recount(
    folder: Folder, held: Holdings, schema: pa.Schema, ledger: Ledger, summary: Summary, drafts: DraftFiles
) -> dict[str, list[int]]:
    """Enter the rows that stand. For each file with others too, return the `input_row`s to keep.

    The files decide, not the manifest: a crash can fall between the two. Failed and doubled rows do not
    stand, and nor does any of a damaged file, so their instances are solved again.
    """
    repairs: dict[str, list[int]] = {}
    damages: dict[str, str] = {}
    decode = partial(checked, columns=summary_columns(schema), schema=schema, instances=ledger.count)
    for name, rows, _ in _tables(folder, held.parts, decode, damages):
        standing = ledger.add_final(rows.filter(pc.not_equal(rows["status"], "failed")))
        summary.add(standing)
        if len(standing) < len(rows):
            repairs[name] = standing["input_row"].to_pylist()
    for name, rows, size in _tables(folder, held.drafts, decode, damages):
        drafts.inherit(name, rows, size)
    for name, damage in damages.items():
        tell(f"note: {name} in {folder.location} is damaged ({printable(damage)}); its rows are solved again")
        repairs[name] = []
    return repairs


def _tables(
    folder: Folder,
    files: list[str],
    decode: Callable[[bytes], pa.Table],
    damages: dict[str, str],
) -> Iterator[tuple[str, pa.Table, int]]:
    """Yield the name, rows and bytes of each sound file, and enter the others in `damages`."""

    def read(name: str) -> tuple[str, pa.Table, int] | None:
        content = folder.read(name)
        try:
            return name, decode(content), len(content)
        except DamagedPartError as error:
            damages[name] = str(error)
            return None

    for start in range(0, len(files), _FILES_AT_ONCE):
        some = files[start : start + _FILES_AT_ONCE]
        yield from filter(None, folder.for_each(read, some))
