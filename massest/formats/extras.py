"""Parquet, HDF5 and xlsx, each of which needs an extra."""

import io
import warnings
from collections import defaultdict
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from massest.errors import MassestError, require
from massest.formats import header
from massest.formats.ecsv import described_columns, unit_and_ucd
from massest.formats.sheet import Column, Reading, Sheet, from_array, held
from massest.formats.source import Bytes, check_unpacked
from massest.groups import Array


def _text(value: Any) -> str:
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def _astropy_details(yaml: str) -> dict[str, dict[str, str]]:
    columns = described_columns(yaml)["datatype"] if yaml else []
    return defaultdict(dict, {column["name"]: unit_and_ucd(column) for column in columns})


def read_parquet(data: Bytes, reading: Reading) -> list[Sheet]:
    parquet = require("pyarrow.parquet", extra="arrow", purpose="Reading Parquet")
    import pyarrow

    file = parquet.ParquetFile(pyarrow.BufferReader(memoryview(data)))
    details = _astropy_details(_text((file.schema_arrow.metadata or {}).get(b"table_meta_yaml", b"")))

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
        stated = {"unit": _text((field.metadata or {}).get(b"unit", b""))} | details[field.name]
        columns += from_array(field.name, partial(load, field.name), shape, **stated)
    return [Sheet(columns, held(file.metadata.num_rows))]


def _dataset_values(dataset: Any, field: str | None = None) -> Array:
    check_unpacked(dataset.nbytes, None)
    return dataset[field] if field else dataset[()]


def _hdf5_sheets(group: Any, h5py: Any) -> list[Sheet]:
    """The group's tables, and its plain datasets gathered by length. Links to other files are left."""
    sheets, loose = [], defaultdict[int, list[Column]](list)
    for name in group:
        item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        if isinstance(item, h5py.Group) and item.name.count("/") < 8:
            sheets += _hdf5_sheets(item, h5py)
        if not isinstance(item, h5py.Dataset) or not item.shape or item.external or item.is_virtual:
            continue
        if item.dtype.names:
            meta = group.get(f"{name}.__table_column_meta__")
            details = _astropy_details("" if meta is None else "\n".join(map(_text, meta)))
            columns = [
                column
                for key in item.dtype.names
                for column in from_array(
                    key, partial(_dataset_values, item, key), item.dtype[key].shape, **details[key]
                )
            ]
            sheets.append(Sheet(columns, held(len(item)), item.name[1:]))
        elif not name.endswith("__"):
            unit = next(
                (_text(value) for key, value in item.attrs.items() if key.lower() in ("unit", "units")), ""
            )
            loose[len(item)] += from_array(name, partial(_dataset_values, item), item.shape[1:], unit=unit)
    return sheets + [
        Sheet(columns, held(rows), group.name[1:] or "/") for rows, columns in loose.items() if columns
    ]


def read_hdf5(data: Bytes, reading: Reading) -> list[Sheet]:
    h5py = require("h5py", extra="hdf5", purpose="Reading HDF5")
    return _hdf5_sheets(h5py.File(_Seekable(data), "r"), h5py)


class _Seekable(io.RawIOBase):
    """A file over bytes that may be mapped, without the copy that BytesIO would make."""

    def __init__(self, data: Bytes) -> None:
        self._data, self._place = data, 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._place = offset + (0, self._place, len(self._data))[whence]
        return self._place

    def readinto(self, buffer: Any) -> int:
        chunk = self._data[self._place : self._place + len(buffer)]
        buffer[: len(chunk)] = chunk
        self._place += len(chunk)
        return len(chunk)


def _spreadsheet_cell(value: Any) -> str:
    """A number gets an exponent, so that it cannot be taken for one with a thousands mark."""
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else f"{value:.17e}"
    return "" if value is None else str(value)


def read_xlsx(data: Bytes, reading: Reading) -> list[Sheet]:
    openpyxl = require("openpyxl", extra="xlsx", purpose="Reading xlsx")
    sheets, refusal = [], None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
            page.reset_dimensions()
            rows = [[_spreadsheet_cell(value) for value in row] for row in page.values]
            try:
                sheet = header.from_grid([row for row in rows if any(row)], reading)
                sheets.append(replace(sheet, name=page.title))
            except MassestError as error:  # a page of notes, beside the catalogue
                refusal = refusal or error
    if refusal and not sheets:
        raise refusal
    return sheets
