"""What the ending of a file's name promises to whoever opens it."""

from pathlib import PurePath

from pipeline.errors import UsageError
from pipeline.files.passwords import without_password

SEPARATORS = {".csv": ",", ".tsv": "\t"}
PARQUET = "parquet"
_FORMATS = {
    ending: format_name
    for format_name, endings in {
        "a workbook": ".xlsx .xlsm .xlsb .xls .ods .numbers",
        PARQUET: ".parquet .parq .pq",
        "Arrow": ".feather .arrow .arrows .ipc",
        "JSON": ".json .jsonl .ndjson",
        "a compressed file": ".gz .bz2 .xz .zst .zstd .lz4 .zip .7z .tar .tgz",
        "a document": ".pdf .docx .doc .odt .html .htm .xml",
        "a database": ".db .sqlite .duckdb",
        "another binary format": ".avro .orc .pkl .pickle .npy .npz .h5",
    }.items()
    for ending in endings.split()
}


def ending_of(location: str) -> str:
    """Return the last suffix of a path or URL, in small letters."""
    return PurePath(without_password(location)).suffix.lower()


def check_ending(location: str, option: str, written: str, remedy: str) -> None:
    """Refuse a name that promises another format than the one that is `written`."""
    ending = ending_of(location)
    promised = _FORMATS.get(ending, written)
    if promised != written:
        raise UsageError(
            f"{option} {without_password(location)}: the ending {ending} stands for {promised}, "
            f"but the file would hold {written}; {remedy}"
        )
