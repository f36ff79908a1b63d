"""What every format is read into: cells of text under a recognised header."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import polars as pl

from warehouse.sources.layout.header import Header


@dataclass(frozen=True)
class Grid:
    """The rows below a header, in chunks so that a wide file is never in memory whole.

    A chunk has `row`, and the cells as text in columns named by position: "0", "1" and so on.
    It may also have:

    - `flaw`: why a row's cells cannot be trusted; the row's text is then in "0";
    - `short`: the row has fewer cells than the header;
    - `partial`, whose presence says that it lacks the columns that are not read;
    - `tidy`, whose presence says that no cell has padding or special characters;
    - `typed(position)`: the cell is a number in the source, so its decimal mark is a point.

    `point_by_default` is true where a decimal point goes without saying, as between commas.
    A format may add to `reading` until its last chunk has been taken.
    """

    header: Header
    chunks: Iterable[pl.DataFrame]
    reading: dict[str, str] = field(default_factory=dict)
    point_by_default: bool = False
