"""The `halo` fixture as lines of text and as a table, and the test that it was read back."""

from pathlib import Path

import pytest
from astropy.table import MaskedColumn, Table
from conftest import PLAIN

from massest import formats
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import familiar
from massest.catalogue.scales import Choices
from massest.formats.sheet import Reading

HEAD = "name,r [kpc],v_r [km/s]"


def check(massest, halo, name="t", options=""):
    row = massest.one(f"{name} {PLAIN} {options}")
    assert (row["n_used"], row["mass_msun"]) == (40, pytest.approx(halo[2], rel=1e-6))
    return row


def lines(halo, pattern="T{k},{r},{v}"):
    return [pattern.format(k=k, r=r, v=v) for k, (r, v) in enumerate(zip(*halo[:2], strict=True))]


def save(*parts, encoding="utf-8", end="\n"):
    flat = [line for part in parts for line in ([part] if isinstance(part, str) else part)]
    Path("t").write_bytes((end.join(flat) + end).encode(encoding))


def table(halo):
    """With one more row, whose velocity is masked."""
    r, v, _ = halo
    return Table(
        {
            "name": [f"T{k}" for k in range(41)],
            "r": MaskedColumn([*r, 3], unit="kpc"),
            "v_r": MaskedColumn([*v, 5], mask=[0] * 40 + [1], unit="km/s"),
        }
    )


def opened(name="t", **choices):
    """The catalogue of the file's first table."""
    return Catalogue(formats.read(Path(name).read_bytes(), Reading(knows=familiar))[1][0], Choices(**choices))
