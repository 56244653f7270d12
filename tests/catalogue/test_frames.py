"""Positions and proper motions in any declared frame come out in ICRS, as Astropy has them."""

import io

import numpy as np
import pytest
from astropy import units as u
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from made_up import DEC, RA, SKY, V, catalogue, flags, said, stored, tagged

from massest import MassestError

PLACE = SkyCoord(RA, DEC, unit="deg")
B1950 = PLACE.fk4
OLD = {"ra": B1950.ra.deg, "dec": B1950.dec.deg}


def votable(system, reference, place):
    rows = "".join(f"<TR><TD>{a}</TD><TD>{b}</TD></TR>" for a, b in zip(*place.values(), strict=True))
    fields = "".join(f'<FIELD name="{name}" datatype="double" {reference}/>' for name in ("ra", "dec"))
    table = f"<TABLE>{fields}<DATA><TABLEDATA>{rows}</TABLEDATA></DATA></TABLE>"
    return f'<VOTABLE version="1.3"><RESOURCE><COOSYS ID="c" {system}/>{table}</RESOURCE></VOTABLE>'


def fits_file(columns, primary=None, **cards):
    hdu = fits.table_to_hdu(Table(columns))
    hdu.header.update(cards)
    file = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(header=fits.Header(primary or {})), hdu]).writeto(file)
    return file.getvalue()


def text(*header):
    return "\n".join([*header, *(f"{a}\t{b}" for a, b in zip(*OLD.values(), strict=True))])


def in_fk5(equinox):
    place = PLACE.transform_to(SkyCoord(0, 0, unit="deg", frame="fk5", equinox=equinox))
    return {"ra": place.ra.deg, "dec": place.dec.deg}


B1900 = PLACE.transform_to(SkyCoord(0, 0, unit="deg", frame="fk4", equinox="B1900"))
SOURCES = {
    "COOSYS": lambda: votable('system="eq_FK4" equinox="B1950"', 'ref="c"', OLD),
    "a lone COOSYS": lambda: votable('system="eq_FK4"', "", OLD),
    "another equinox": lambda: votable('system="eq_FK5" equinox="J1975"', 'ref="c"', in_fk5("J1975")),
    "an epoch, and no equinox": lambda: votable('system="ICRS" epoch="J2016"', 'ref="c"', SKY),
    "RADESYS": lambda: fits_file(OLD, RADESYS="FK4"),
    "EQUINOX": lambda: fits_file(OLD, {"EQUINOX": 1950.0}),
    "a late EQUINOX": lambda: fits_file(in_fk5("J2025"), EQUINOX=2025.0),
    "names against a header": lambda: fits_file({"RAJ2000": RA, "DEJ2000": DEC}, EQUINOX=1950.0),
    "names": lambda: text("RAB1950\tDEB1950"),
    "brackets": lambda: text("R.A. (1950)\tDecl. (1950)"),
    "a line of its own": lambda: text("R.A.\tDecl.", "(B1950)\t(B1950)", "(deg)\t(deg)"),
    "a comment": lambda: text("# Positions are B1950.", "ra\tdec"),
    "old beside new": lambda: {"RA1950": OLD["ra"], "DE1950": OLD["dec"], "_RAJ2000": RA, "_DEJ2000": DEC},
    "descriptions": lambda: tagged(
        OLD, **{name: {"description": "FK4, Equinox=B1950.0, at Epoch=J2000"} for name in OLD}
    ),
    "SkyCoord": lambda: Table({"c": B1900}),
    "SkyCoord in ECSV": lambda: stored({"c": B1900}, "ascii.ecsv"),
    "SkyCoord in FITS": lambda: stored({"c": B1900}, "fits"),
}


@pytest.mark.parametrize("name", SOURCES)
def test_positions_come_out_in_icrs(name):
    one = catalogue(SOURCES[name]())
    assert PLACE.separation(SkyCoord(one.get("ra"), one.get("dec"), unit="deg")).arcsec.max() < 0.5


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (fits_file(SKY, RADESYS="GAPPT"), "cannot convert"),
        ({"RA1950": RA, "DEJ2000": DEC}, "different frames"),
    ],
    ids=["apparent", "mixed"],
)
def test_other_frames_are_refused(source, cause):
    with pytest.raises(MassestError, match=cause):
        catalogue(source).get("ra")


def test_positions_filled_with_zero():
    filled = {name: np.append([0, 0], angle[2:]) for name, angle in SKY.items()}
    one = catalogue(filled)
    assert np.isnan(one.get("ra")).sum() == 2 and flags(one) == {"placeholder"}
    assert not np.isnan(catalogue(filled, missing=()).get("ra")).any()


@pytest.mark.parametrize("on_sky", ["equatorial", "galactic"])
def test_galactic_proper_motions_and_their_errors(on_sky):
    rng = np.random.default_rng(1)
    place = {"l": rng.uniform(0, 360, 40), "b": rng.uniform(-80, 80, 40)}
    motion = rng.normal(0, 3, (2, 40))

    def icrs(along_l, along_b):
        moving = {"pm_l_cosb": along_l * u.mas / u.yr, "pm_b": along_b * u.mas / u.yr}
        return SkyCoord(place["l"] * u.deg, place["b"] * u.deg, frame="galactic", **moving).icrs

    true = icrs(*motion)
    columns = place if on_sky == "galactic" else {"ra": true.ra.deg, "dec": true.dec.deg}
    errors = {"e_pm_l_cosb": np.full(40, 0.3), "e_pm_b": np.full(40, 0.1)}
    one = catalogue(columns | {"pm_l_cosb": motion[0], "pm_b": motion[1]} | errors)
    assert one.get("pmra") == pytest.approx(true.pm_ra_cosdec.value, abs=1e-6)
    assert one.get("pmdec") == pytest.approx(true.pm_dec.value, abs=1e-6)
    steps = [icrs(*(np.full(40, size) for size in step)) for step in ((0.3, 0.0), (0.0, 0.1))]
    east, north = np.array([[step.pm_ra_cosdec.value, step.pm_dec.value] for step in steps]).swapaxes(0, 1)
    assert one.error("pmra") == pytest.approx(np.hypot(*east))
    assert one.error("pmdec") == pytest.approx(np.hypot(*north))
    assert "pm_corr" in one and "galactic frame" in said(one)
    assert one.get("pm_corr") == pytest.approx((east * north).sum(0) / np.hypot(*east) / np.hypot(*north))


def test_motions_in_two_frames_are_refused():
    with pytest.raises(MassestError, match="different frames"):
        catalogue(SKY | {"pmra": V, "pm_b": V}).get("pmra")


@pytest.mark.parametrize("remark", ["Equinox 1950.0", "coordinates: FK4"])
def test_an_old_frame_in_a_comment(remark):
    rows = "ra,dec,RV\n150,20,100\n151,21,110\n"
    icrs = SkyCoord(150, 20, unit="deg", frame="fk4").icrs
    assert catalogue(f"# {remark}\n{rows}").get("ra")[0] == pytest.approx(icrs.ra.deg)
