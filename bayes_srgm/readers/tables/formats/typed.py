"""Tables whose cells have types: DataFrames and Parquet."""

from __future__ import annotations

import datetime
import io
import re
from typing import Any

from bayes_srgm.data import limits
from bayes_srgm.errors import InputError
from bayes_srgm.readers.tables.grid import from_grid
from bayes_srgm.readers.tables.table import SHORTEN, Row, Table, check_extent

DISPLAY_NAMES = ("name", "title", "login", "value", "displayName")  # the field by which an object goes
BATCH = 256  # rows of Parquet unpacked at a time


def cell_text(value: Any) -> str:
    """A typed value as text that reads back unambiguously."""
    if isinstance(value, str):
        return value
    if isinstance(value, dict):
        if isinstance(value.get("nodes"), list):  # a GraphQL connection
            return cell_text(value["nodes"])
        shown = next((name for name in DISPLAY_NAMES if name in value), None)
        return cell_text(value[shown]) if shown else "{…}"
    if isinstance(value, list | tuple):
        return ", ".join(map(cell_text, value))
    if value is None or str(value) in ("nan", "NaT", "<NA>"):
        return ""
    if isinstance(value, float):
        text = str(int(value)) if value.is_integer() else repr(float(value))
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()
    return cell_text(value.tolist()) if getattr(value, "ndim", 0) else str(value)


def from_frame(frame: Any) -> Table:
    if any(frame.index.names) or frame.index.dtype.kind == "M":
        frame = frame.reset_index(names=[name or "date" for name in frame.index.names], allow_duplicates=True)
    check_extent(len(frame), len(frame.columns), frame.size)
    rows = [tuple(map(str, frame.columns)), *(tuple(map(cell_text, row)) for row in frame.itertuples(index=False))]
    return from_grid(list(rows), range(len(rows)))


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1")


def from_parquet(content: bytes) -> Table:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        header, about = tuple(file.schema_arrow.names), file.metadata
        check_extent(about.num_rows, len(header), about.num_rows * len(header))
        _check_size(sum(about.row_group(at).total_byte_size for at in range(about.num_row_groups)))
        rows: list[Row] = [header]
        unpacked = 0
        for batch in file.iter_batches(BATCH, use_threads=False):
            unpacked += batch.nbytes  # a repeated value is stored once
            _check_size(unpacked)
            rows += zip(*(map(cell_text, column.to_pylist()) for column in batch.columns), strict=True)
    except InputError:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"Cannot open the file as Parquet ({error}). If it was cut short, export it again.") from error
    return from_grid(rows, range(len(rows)))


def _check_size(size: int) -> None:
    limits.check("bytes in the unpacked file", size, limits.FILE_BYTES, SHORTEN)
