"""Parquet. Its rows are written out as CSV, whose rules then apply to columns and failed rows."""

import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._core.warnings import warn_caller
from ..cells import Body
from ..fronts import fronts_of
from ..source import NoPoints, Source
from ..table import Labelled, Options
from ..tidy import LINE_BREAK
from ..unpack import UNPACKED_MAX


def read_parquet(source: Source, data: bytes, options: Options) -> list[Labelled]:
    parquet = source.library("pyarrow.parquet", "Parquet")
    import pyarrow as pa
    from pyarrow import csv

    with source.reading("Parquet file"):
        table, text = _table(source, partial(parquet.ParquetFile, pa.py_buffer(data))), io.BytesIO()
        pairs = zip(table.column_names, table.columns, strict=True)
        flat = [pair for name, column in pairs for pair in _flat(source, name, column)]
        names = [name for name, _ in flat]
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        source.check_size(sum(column.nbytes for _, column in flat))
        if flat:
            plain = pa.table([column for _, column in flat], names=names)
            csv.write_csv(plain, text, csv.WriteOptions(include_header=False))
    if not text.tell():
        raise source.error("no points", kind=NoPoints)
    numbers = np.arange(1, table.num_rows + 1)
    body = Body.of_csv(source, text.getvalue(), numbers, names, options)
    for name in (names[j] for j in body.objectives if names[j] in index and not options.columns):
        cause = f"column {name!r} is pandas' index, but is read as an objective"
        warn_caller(f"{source}: {cause}; see --by and --columns", UserWarning)
    return fronts_of(body, [(("1",), slice(0, table.num_rows))], False)


def _table(source: Source, opened: Callable[..., Any]) -> Any:
    """Within the limit on size. Asking for a damaged column's own sizes would abort the process."""
    import pyarrow as pa

    def read(file: Any, rows_at_once: int) -> Any:
        batches, size = [], 0
        for batch in file.iter_batches(rows_at_once):
            source.check_size(size := size + batch.nbytes)
            batches.append(batch)
        return pa.Table.from_batches(batches, file.schema_arrow)

    about = (file := opened()).metadata
    stored = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    source.check_size(max(stored, 8 * about.num_rows * about.num_columns))
    # One long text that is stored once may stand in every row.
    texts = [column.path for column in file.schema if column.physical_type == "BYTE_ARRAY"]
    try:
        return read(opened(read_dictionary=texts), 1 << 14)
    except (OSError, NotImplementedError):  # as for some rare encodings
        return read(file, min(max(UNPACKED_MAX // (stored + 1), 1), 1 << 14))


def _flat(source: Source, name: str, column: Any) -> Iterator[tuple[str, Any]]:
    """Numbers or one-line text. What lies inside lists and structs is named as in JSON."""
    import pyarrow as pa
    import pyarrow.compute as pc

    kind, types = column.type, pa.types
    if types.is_struct(kind):
        for field, inner in zip(kind, column.flatten(), strict=True):
            yield from _flat(source, f"{name}_{field.name}", inner)
        return
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lengths = pc.unique(pc.list_value_length(column)).drop_null().to_pylist()
        if len(lengths) == 1:
            source.check_size(8 * lengths[0] * len(column))
            for k in range(lengths[0]):
                yield from _flat(source, f"{name}_{k}", pc.list_element(column, k))
            return
    if types.is_dictionary(kind) and "string" in str(kind.value_type):
        spread, size = [], 0
        for chunk in column.chunks:
            ((_, words),) = _flat(source, name, chunk.dictionary)
            size += pc.sum(pc.binary_length(words).take(chunk.indices)).as_py() or 0
            source.check_size(size)
            spread.append(words.take(chunk.indices))
        yield name, pa.chunked_array(spread, pa.large_string())
    elif types.is_floating(kind):
        yield name, column.cast(pa.float64())  # a float32's shortest digits are another float64
    elif types.is_integer(kind):
        yield name, column
    else:
        if types.is_temporal(kind) and not types.is_interval(kind):
            column = column.cast(pa.string())
        cells, size = [], 0
        for value in column:
            cells.append(
                LINE_BREAK.join(str(value.as_py()).splitlines()) if value.is_valid else None
            )
            source.check_size(size := size + len(cells[-1] or ""))
        yield name, pa.array(cells, pa.large_string())
