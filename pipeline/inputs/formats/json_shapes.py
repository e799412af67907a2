"""Finding the rows in a JSON value."""

from typing import Any

from pipeline.files.headers import plain
from pipeline.inputs.columns.table import AMOUNT_ROLES, TIMES, WEIGHTS
from pipeline.inputs.formats.json_paths import paths_in
from pipeline.inputs.formats.tables import ROW_LABELS, Known

Row = dict[str, Any]
_KEY, _VALUE = "key", "value"
MAP_ADVICE = (
    "It maps each key to one number, and a job needs both a worth and a time; to use that number for both, "
    f"add --column job_id={_KEY} --column weight={_VALUE} --column processing_time={_VALUE}"
)


def rows_of(document: Any, known: Known) -> list[Row]:
    """Return a document's rows, or raise a `ValueError` that says what it lacks."""
    if is_map(document, known):
        return [{_KEY: key, _VALUE: value} for key, value in document.items()]
    if isinstance(document, dict):
        document = _rows_of_object(document, known)
    if not isinstance(document, list):
        raise ValueError("it holds neither an array nor an object")
    return [flattened(row, known) for row in document]


def is_map(value: Any, known: Known) -> bool:
    """Return whether an object gives one number for each of many names, such as a duration for each test."""
    if not isinstance(value, dict) or any(isinstance(each, dict | list) for each in value.values()):
        return False
    if any(known.get(plain(name)) in AMOUNT_ROLES for name in value):
        return False
    numbers = sum(str(each)[:1].isdigit() for each in value.values())
    return numbers > len(value) / 2


def flattened(row: Any, known: Known) -> Row:
    """Return a row. An array of jobs inside it becomes the lists of the wide layout."""
    if not isinstance(row, dict):
        raise ValueError("a row is not an object with named values")
    key = _only([key for key, value in row.items() if type(value) is list and _are_rows(value, known)])
    if key is None:
        return row
    lists = {
        _name_of_list(name, known): [job.get(name) for job in row[key]]
        for name in dict.fromkeys(name for job in row[key] for name in job)
    }
    _check_apart(row, lists, key, known)
    return {name: value for name, value in row.items() if name != key} | lists


def _only(keys: list[str]) -> str | None:
    if len(keys) > 1:
        raise ValueError(f"there are rows under both {keys[0][:60]!r} and {keys[1][:60]!r}")
    return keys[0] if keys else None


def _name_of_list(name: str, known: Known) -> str:
    """Return the wide layout's name for the list of what each job has under `name`."""
    column = known.declared.columns_of_jobs.get(plain(name))
    if column is None:
        return name
    # A plural keeps the file's spelling, for the messages.
    return f"{name}s" if column.name == f"{column.long_name}s" else column.name


def _check_apart(beside: Row, inside: Row, key: str, known: Known) -> None:
    for name in beside.keys() & inside.keys():
        if plain(name) in known and beside[name] != inside[name]:
            raise ValueError(f"{name!r} stands both in {key[:60]!r} and beside it")


def _are_rows(value: Any, known: Known) -> bool:
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return False
    has_amounts = any(known.get(plain(name)) in AMOUNT_ROLES for name in value[0])
    return has_amounts and all(isinstance(each, dict) for each in value)


def _rows_of_object(document: Row, known: Known) -> list[Any]:
    if {"columns", "data"} <= document.keys() <= {"columns", "data", "index"}:
        return _split_rows(document)
    arrays = [
        key
        for key, value in document.items()
        if isinstance(value, list) and value and isinstance(value[0], dict)
    ]
    with_jobs = [key for key in arrays if _are_rows(document[key], known)] or [
        key for key in arrays if _has_nested_amounts(document[key][0], known)
    ]
    if (key := _only(with_jobs or arrays)) is not None:
        return _rows_under(key, document, known)
    if document and all(isinstance(value, dict) for value in document.values()):
        return _labelled_rows(document, known)
    maps = {name: value for name, value in document.items() if is_map(value, known)}
    amounts = {name for name in document if known.get(plain(name)) in AMOUNT_ROLES}
    if amounts and amounts <= maps.keys():
        beside = {name: value for name, value in document.items() if name not in maps}
        return [beside | row for row in _labelled_rows(maps, known)]
    return _rows_of_columns(document, known)


def _has_nested_amounts(row: Row, known: Known) -> bool:
    return any(known.get(plain(".".join(path))) in AMOUNT_ROLES for path in paths_in(row))


def _rows_under(key: str, document: Row, known: Known) -> list[Any]:
    """Return the rows of one array. What stands beside it, such as a deadline, serves those that lack it."""
    beside: Row = {}
    for name, value in document.items():
        if isinstance(value, dict) and plain(name) not in known:
            beside |= {f"{name}.{inner}": each for inner, each in value.items()}
        elif name != key:
            beside[name] = value
    has_lists = any(isinstance(value, list) and plain(name) in known for name, value in beside.items())
    first = document[key][0]
    if has_lists and not any(isinstance(value, list) for value in first.values()):
        return [beside | {key: document[key]}]
    return [beside | row if isinstance(row, dict) else row for row in document[key]]


def _split_rows(document: Row) -> list[Row]:
    """Return the rows of pandas' `split` orientation."""
    try:
        rows = [dict(zip(map(str, document["columns"]), row, strict=True)) for row in document["data"]]
        return [
            {ROW_LABELS: label} | row
            for label, row in zip(document.get("index", range(len(rows))), rows, strict=True)
        ]
    except (TypeError, ValueError):
        raise ValueError("its 'data' does not fit its 'columns' and 'index'") from None


def _labelled_rows(document: dict[str, Row], known: Known) -> list[Row]:
    """Return the rows of an object of objects, whose outer keys name either the columns or the rows."""
    first = next(iter(document.values()))
    names_amounts = any(known.get(plain(name)) in AMOUNT_ROLES for name in document)
    is_one_column = len(document) == 1 and is_map(first, known)
    if names_amounts or is_one_column or all(map(str.isdigit, first)):
        by_label: dict[str, Row] = {}
        for name, column in document.items():
            for label, value in column.items():
                by_label.setdefault(label, {})[name] = value
        document = by_label
    return [{ROW_LABELS: label} | row for label, row in document.items()]


def _rows_of_columns(document: Row, known: Known) -> list[Row]:
    """Return an object of arrays as rows, unless it is a single row of the wide layout."""
    arrays = {name: value for name, value in document.items() if isinstance(value, list)}
    plural = [value for name, value in arrays.items() if known.get(plain(name)) in (WEIGHTS.name, TIMES.name)]
    if not arrays or any(not any(isinstance(item, list | str) for item in value) for value in plural):
        return [document] if document else []
    if len(set(map(len, arrays.values()))) > 1:
        raise ValueError(
            f"its arrays {', '.join(repr(name[:60]) for name in list(arrays)[:9])} differ in length"
        )
    return [document | dict(zip(arrays, cells, strict=True)) for cells in zip(*arrays.values(), strict=True)]
