"""Units as astronomers spell them."""

import contextlib
import math

import pytest
from astropy import units
from hypothesis import given
from hypothesis import strategies as st

from massest import MassestError
from massest.units import parse_quantity, parse_unit

PIECES = st.sampled_from([*"kmspch/.*^-+ 0129()[]e", "kpc", "10", "mas", "yr"])


def test_any_unit_is_read_or_refused():
    lengths = []

    @given(
        st.lists(PIECES, max_size=4).map("".join) | st.text(max_size=20), st.sampled_from(["", "pc", "km"])
    )
    def read(junk, length):
        unit = parse_unit(junk + length)
        assert unit is None or 0 < unit.factor < math.inf
        with contextlib.suppress(MassestError):
            lengths.append(parse_quantity(f"3{junk}{length}", "--at", "length", uncertain=True).value)
            assert math.isfinite(lengths[-1])

    read()
    assert len(lengths) > 10


@pytest.mark.parametrize(
    ("spellings", "meant"),
    [
        (
            "km/s|KM/S|km/sec|km.s**-1|km s-1|km s^-1|km s$^{-1}$|kms|km_s|[km/s]|km s⁻¹|kms-1|km per s"
            "|km s**(-1)|km.s^(-1)|(km s**(-1))",
            "km/s",
        ),
        ("m/s|m s-1|m.s-1", "m/s"),
        ("Mpc|mpc|MPC|10+3kpc|1000 kpc", "Mpc"),
        ("pc|PC|parsec", "pc"),
        ("mas/yr|mas.yr**-1|mas/a|mas yr-1", "mas/yr"),
        ("arcmin|'|amin", "arcmin"),
        ("rad", "rad"),
        ("Msun|solMass|M_sun", "Msun"),
        ("pc/Myr", "pc/Myr"),
        ("lyr", "lyr"),
        ("Gm", "Gm"),
    ],
)
def test_unit_spellings(spellings, meant):
    standard = next(
        one for one in ("kpc", "km/s", "deg", "mas/yr", "Msun") if units.Unit(meant).is_equivalent(one)
    )
    for text in spellings.split("|"):
        assert parse_unit(text).factor == pytest.approx(units.Unit(meant).to(standard)), text


@pytest.mark.parametrize("text", ["Mpc/h", "h^-1 Mpc", "h-1 Mpc", "Mpc h**-1", "cMpc/h"])
def test_little_h_is_no_hour(text):
    assert (parse_unit(text).kind, parse_unit(text).per_h, parse_unit(text).factor) == (
        "length",
        True,
        pytest.approx(1e3),
    )


@pytest.mark.parametrize(
    ("text", "power"), [("ckpc/h", 1), ("km sqrt(a)/s", 0.5), ("sqrt(a) km/s", 0.5), ("kpc", 0)]
)
def test_powers_of_the_scale_factor(text, power):
    assert (parse_unit(text).a_power, parse_unit(text).factor) == (power, pytest.approx(1))
