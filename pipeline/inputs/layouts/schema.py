"""The schema of an input's batches. `workflows.records.instances` says what workers may rely on."""

from collections.abc import Iterator

import pyarrow as pa

from pipeline.inputs.columns.column import Column, Declared
from pipeline.inputs.columns.table import RULES
from pipeline.inputs.layouts.part import Part
from workflows.records.rules import CAP


def batch_schema(declared: Declared, parts: list[Part]) -> pa.Schema:
    """Return a field for each column and one for the caps, between the row's number and its faults."""
    fields = [field for column in declared for field in _fields(column, parts)]
    types = dict(fields)
    has_rules = any(column.cap for column in declared) or any(types[rule.name] != pa.null() for rule in RULES)
    fields.append(("caps", pa.list_(CAP) if has_rules else pa.null()))
    return pa.schema([("input_row", pa.int64()), *fields, ("faults", pa.list_(pa.string()))])


def value_type(column: Column, schema: pa.Schema) -> pa.DataType:
    """Return the type of a column's single values."""
    kind = schema.field(column.name).type
    return kind.value_type if column.is_list else kind


def _fields(column: Column, parts: list[Part]) -> Iterator[tuple[str, pa.DataType]]:
    stored = {part.types[role] for part in parts for role in column.roles if role in part.types}
    if column.only_if_asked and not stored and column.default is None:
        yield column.name, pa.null()
        return
    parser = column.parser
    kind = parser.type(stored) if callable(parser.type) else parser.type
    yield column.name, pa.list_(kind) if column.is_list else kind
    if parser.has_specs:
        yield column.spec_name, pa.string()
