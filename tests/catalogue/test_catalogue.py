"""Each doubt about a column is a warning with its own code."""

import pytest

from massest import formats
from massest.catalogue.catalogue import Catalogue
from massest.catalogue.names import familiar
from massest.catalogue.scales import Choices
from massest.formats.sheet import Reading

ROWS = "".join(f"{k}.5,{k - 5}.25\n" for k in range(1, 13))
WARNED = {
    "": "r_kpc,v_r\n" + ROWS,
    "guessed-column": "R_kpc,v_los\n" + ROWS,
    "placeholder": "r_kpc,v_r\n" + ROWS + "3,-999\n",
    "unreadable-cells": "r_kpc,v_r\n" + ROWS + "3,<12\n4,5\n",
    "short-rows": "r_kpc,v_r\n" + ROWS + "3\n4,5\n",
    "summary-rows": "r_kpc,v_r\n" + ROWS + "Total,5\n",
    "truncated": "#INFO QUERY_STATUS=OVERFLOW\nr_kpc,v_r\n" + ROWS,
}


@pytest.mark.parametrize("flag", WARNED)
def test_each_warning_has_its_code(flag):
    (sheet,) = formats.read(WARNED[flag].encode(), Reading(allow_truncated=True, knows=familiar))[1]
    catalogue = Catalogue(sheet, Choices())
    for role in catalogue.match.best:
        catalogue.get(role)
    notes = sheet.notes + [note for found in catalogue.notes.values() for note in found]
    assert ",".join(note.flag for note in notes) == flag
