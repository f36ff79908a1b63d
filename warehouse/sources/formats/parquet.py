"""Reads Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.header import Header, find_header
from warehouse.sources.layout.marks import typed
from warehouse.sources.layout.sample import MOST_LOOKED_AT, PARTIAL
from warehouse.sources.request import Refusal, Request

BATCH_ROWS = 250_000
_DAMAGED = "it cannot be opened as Parquet: it is damaged or incomplete. Export it again."


def read_parquet(path: Path, request: Request) -> Grid:
    try:
        with pq.ParquetFile(path) as file:
            names, groups = file.schema_arrow.names, range(file.num_row_groups)
            size = sum(file.metadata.row_group(group).total_byte_size for group in groups)
            # Repeated values take next to no room in the file, but do once they are read.
            request.check_unpacked(max(size, file.metadata.num_rows * 8))
    except (pa.ArrowException, OSError):
        raise Refusal(_DAMAGED) from None
    header = find_header([names], request)
    chunks = _chunks(path, header, names)
    return Grid(header, chunks, {"format": "Parquet"}, point_by_default=True)


def _chunks(path: Path, header: Header, names: list[str]) -> Iterator[pl.DataFrame]:
    """Columns that are not read are decoded only for a few evenly spaced row groups."""
    used, done = {names[position] for position in header.used}, 0
    try:
        with pq.ParquetFile(path) as file:
            plain = {field.name for field in file.schema_arrow if _is_plain(field.type)}
            groups = file.num_row_groups
            stride = max(1, min(file.metadata.num_rows // MOST_LOOKED_AT, groups // 2))
            for group in range(groups):
                is_whole = group % stride == 0 or plain <= used
                wanted = sorted(used | plain if is_whole else used)
                positions = [at for name in wanted for at, it in enumerate(names) if it == name]
                for batch in file.iter_batches(BATCH_ROWS, [group], wanted):
                    chunk = _as_chunk(batch, positions, header, done)
                    done += batch.num_rows
                    yield chunk if is_whole else chunk.with_columns(pl.lit(True).alias(PARTIAL))
    except (pa.ArrowException, OSError):
        raise Refusal(_DAMAGED) from None


def _is_plain(kind: pa.DataType) -> bool:
    """Whether a column of this type can hold codes."""
    if pa.types.is_dictionary(kind):
        return _is_plain(kind.value_type)
    texts = (pa.string(), pa.large_string(), pa.string_view())
    return kind in (*texts, pa.bool_(), pa.float64()) or pa.types.is_integer(kind)


def _as_chunk(
    batch: pa.RecordBatch, positions: list[int], header: Header, done: int
) -> pl.DataFrame:
    chunk = pl.select(row=pl.int_range(done + 1, done + batch.num_rows + 1))
    for position, name, array in zip(positions, batch.column_names, batch.columns, strict=True):
        if position in header.used or _is_plain(array.type):
            values = pl.Series(name, array)
            chunk = chunk.with_columns(_as_text(values).alias(str(position)))
            if values.dtype.is_float() or values.dtype.is_decimal():
                chunk = chunk.with_columns(pl.lit(True).alias(typed(position)))
    return chunk


def _as_text(values: pl.Series) -> pl.Series:
    if values.dtype.is_nested() or values.dtype in (pl.Binary, pl.Object):
        raise Refusal(f"column {values.name} holds {values.dtype}, not text, numbers or dates.")
    if values.dtype == pl.Datetime:
        return values.dt.date().cast(pl.String)
    if values.dtype == pl.Duration:
        return (values.dt.total_seconds() / 86400).cast(pl.String) + " days"
    if values.dtype.is_float():
        # Whole numbers with a gap among them are often saved as floats: part 123 as 123.0.
        return values.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return values.cast(pl.String)
