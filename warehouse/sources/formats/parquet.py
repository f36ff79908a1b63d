"""Reads Parquet files."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq

from warehouse.sources.layout.grid import Grid
from warehouse.sources.layout.header import Header, find_header
from warehouse.sources.layout.marks import typed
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
    wanted = list(dict.fromkeys(names[position] for position in sorted(header.used)))
    positions = [at for name in wanted for at, other in enumerate(names) if other == name]
    done = 0
    try:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(BATCH_ROWS, columns=wanted):
                chunk = pl.select(row=pl.int_range(done + 1, done + batch.num_rows + 1))
                for position, array in zip(positions, batch.columns, strict=True):
                    values = pl.Series(names[position], array)
                    chunk = chunk.with_columns(_as_text(values).alias(str(position)))
                    if values.dtype.is_float() or values.dtype.is_decimal():
                        chunk = chunk.with_columns(pl.lit(True).alias(typed(position)))
                done += batch.num_rows
                yield chunk
    except (pa.ArrowException, OSError):
        raise Refusal(_DAMAGED) from None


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
