"""The most that a file may hold. Each is far above real use, and is there to refuse a wrong file quickly."""

from pathlib import Path

from treatybook.core.problems import Problem, Refused

MB = 2**20

TEXT_BYTES = 8192 * MB
WORKBOOK_BYTES = 200 * MB
UNPACKED_BYTES = 1024 * MB
PACKING = 200  # how many times its size an archive or a Parquet file may unpack to, once that is over SMALL_BYTES
SMALL_BYTES = 4 * MB
MEMBERS = 2000
BINARY_SHEET_BYTES = 500 * MB
SHEET_CELLS = 50_000_000
TABLE_BYTES = 50 * MB
TOML_BYTES = 5 * MB
LINE_CHARACTERS = MB
CELL_CHARACTERS = 10_000
IDENTIFIER_CHARACTERS = 60
COLUMNS = 1000
TITLE_ROWS = 50
PROBLEMS = 200_000


def refusal(path: Path | str, message: str, remedy: str, kind: str = "file", row: int | None = None) -> Refused:
    return Refused(Problem(message, remedy, file=str(path), row=row, kind=kind))


def check_size(path: Path, most: int) -> None:
    if not path.is_file():
        raise refusal(path, "is not a file" if path.exists() else "does not exist", "Check the path.")
    size = path.stat().st_size
    if size > most:
        message = f"is {size / MB:,.0f} MB, and the limit for such a file is {most // MB:,} MB"
        raise refusal(path, message, "Check that it is the right file, or split it.", "limit")


def check_unpacked(path: Path, unpacked: int, remedy: str, packed: int | None = None) -> None:
    """Real records shrink to a tenth or a thirtieth. What shrinks far more is one thing repeated."""
    if unpacked > UNPACKED_BYTES:
        raise refusal(path, f"unpacks to over {UNPACKED_BYTES // MB:,} MB, which is the limit", remedy, "limit")
    if unpacked > SMALL_BYTES and unpacked > PACKING * (packed or path.stat().st_size):
        raise refusal(path, f"unpacks to over {PACKING} times its size, which is the limit", remedy, "limit")
