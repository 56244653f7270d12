"""Parquet, HDF5 and xlsx, each of which needs an extra."""

import io
from collections import defaultdict
from functools import partial
from typing import Any

import numpy as np

from massest.errors import MassestError, require
from massest.formats.ecsv import described, parse_header
from massest.formats.sheet import Column, Reading, Sheet, from_array, held
from massest.formats.source import Bytes, as_file, check_unpacked
from massest.formats.text import header_rows
from massest.groups import Array

_DEEPEST_GROUP = 8  # of an HDF5 file that is searched; snapshots and Astropy use one or two levels


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def read_parquet(data: Bytes, reading: Reading) -> list[Sheet]:
    parquet = require("pyarrow.parquet", extra="arrow", purpose="Reading Parquet")
    import pyarrow

    file = parquet.ParquetFile(pyarrow.BufferReader(memoryview(data)))
    header = parse_header(_text((file.schema_arrow.metadata or {}).get(b"table_meta_yaml", b"")))

    def load(name: str) -> Array:
        check_unpacked(8 * file.metadata.num_rows, None)
        column = file.read([name])[name].combine_chunks()
        if pyarrow.types.is_fixed_size_list(column.type):
            return column.values.to_numpy(zero_copy_only=False).reshape(len(column), -1)
        if pyarrow.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if column.null_count and pyarrow.types.is_integer(column.type):
            return np.ma.array(column.fill_null(0).to_numpy(), mask=column.is_null().to_numpy(False))
        return column.to_numpy(zero_copy_only=False)

    columns: list[Column] = []
    for field in file.schema_arrow:
        shape = (getattr(field.type, "list_size", 0),) if pyarrow.types.is_nested(field.type) else ()
        unit = _text((field.metadata or {}).get(b"unit", b""))
        columns += from_array(Column(field.name, partial(load, field.name), unit), shape)
    return [described(Sheet(columns, held(file.metadata.num_rows)), header)]


def _dataset_values(dataset: Any, field: str | None = None) -> Array:
    check_unpacked(dataset.nbytes, None)
    return dataset[field] if field else dataset[()]


def _hdf5_table(dataset: Any) -> Sheet:
    columns: list[Column] = []
    for name in dataset.dtype.names:
        load = partial(_dataset_values, dataset, name)
        columns += from_array(Column(name, load), dataset.dtype[name].shape)
    meta = dataset.file.get(f"{dataset.name}.__table_column_meta__", ())
    header = parse_header("\n".join(map(_text, meta)))
    return described(Sheet(columns, held(len(dataset)), dataset.name[1:]), header)


def _hdf5_sheets(group: Any, h5py: Any) -> list[Sheet]:
    """The group's tables, and its plain datasets gathered by length. Links to other files are left."""
    sheets = []
    by_length = defaultdict[int, list[Column]](list)
    for name in group:
        item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        if isinstance(item, h5py.Group) and item.name.count("/") < _DEEPEST_GROUP:
            sheets += _hdf5_sheets(item, h5py)
        if not isinstance(item, h5py.Dataset) or not item.shape or item.external or item.is_virtual:
            continue
        if item.dtype.names:
            sheets.append(_hdf5_table(item))
        elif not name.endswith("__"):
            unit = next(
                (_text(item.attrs[key]) for key in item.attrs if key.lower() in ("unit", "units")), ""
            )
            column = Column(name, partial(_dataset_values, item), unit)
            by_length[len(item)] += from_array(column, item.shape[1:])
    title = group.name[1:] or "/"
    return sheets + [Sheet(columns, held(rows), title) for rows, columns in by_length.items() if columns]


def read_hdf5(data: Bytes, reading: Reading) -> list[Sheet]:
    h5py = require("h5py", extra="hdf5", purpose="Reading HDF5")
    return _hdf5_sheets(h5py.File(as_file(data), "r"), h5py)


def _spreadsheet_cell(value: Any) -> str:
    """A number gets an exponent, so that it cannot be taken for one with a thousands mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)


def read_xlsx(data: Bytes, reading: Reading) -> list[Sheet]:
    openpyxl = require("openpyxl", extra="xlsx", purpose="Reading xlsx")
    sheets = []
    refusal = None
    for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        page.reset_dimensions()
        rows = [[_spreadsheet_cell(value) for value in row] for row in page.values]
        try:
            sheets.append(header_rows.from_grid([row for row in rows if any(row)], reading, page.title))
        except MassestError as error:  # a page of notes, beside the catalogue
            refusal = refusal or error
    if refusal and not sheets:
        raise refusal
    return sheets
