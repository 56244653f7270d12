"""Dispersions, densities, cosmology and quantiles, each against another implementation."""

import numpy as np
import pytest
from astropy import constants, cosmology, units
from scipy import stats
from scipy.integrate import quad

from massest import constants as ours
from massest.estimators.intervals import gamma_quantile
from massest.geometry import milky_way, sky
from massest.options.host import M31, Sun
from massest.physics import jeans
from massest.physics.anisotropy import Circular, Constant, Step
from massest.physics.cosmology import Cosmology
from massest.physics.densities import DENSITIES, Sersic
from massest.physics.haloes import NFW

R = np.exp(jeans.GRID)
NODES = np.exp(jeans.NODES)
MIDDLE = slice(12, 37, 6)


def test_constants_are_astropys():
    assert pytest.approx(constants.G.to_value("kpc km2 / (s2 Msun)"), rel=1e-9) == ours.G
    assert pytest.approx(units.kpc.to("km")) == ours.KPC_IN_KM
    assert pytest.approx((units.mas / units.rad * units.kpc / units.yr).to("km/s")) == ours.KMS_PER_MASYR_KPC


def test_plummer_sphere_has_its_known_dispersions():
    density, mass = (1 + R[None] ** 2) ** -2.5, R**3 * (1 + R**2) ** -1.5
    surface = jeans.column_density(density)[:, jeans.AT_NODES]
    root = np.sqrt(1 + NODES**2)
    assert jeans.dispersion(density, mass, Constant(0), 1.0)[0] == pytest.approx(1 / (6 * root), rel=3e-3)
    assert jeans.dispersion(density, mass, Constant(0), 1.0, surface)[0] == pytest.approx(
        3 * np.pi / 64 / root, rel=3e-3
    )


@pytest.mark.parametrize("orbits", [Constant(-4), Constant(0.6), Constant(1), Step(0, 1, 3)], ids=str)
def test_dispersions_match_galpy(orbits):
    from galpy import potential
    from galpy.df import jeans as theirs

    def density(r):
        return 1 / (r * (1 + r) ** 3)

    def surface_density(big_r):
        return 2 * quad(lambda z: density(np.hypot(big_r, z)), 0, np.inf)[0]

    halo, beta = potential.NFWPotential(amp=1, a=1), getattr(orbits, "value", orbits.beta)
    radial = jeans.dispersion(density(R)[None], NFW().mass(R), orbits, 1.0)[0]
    expected = [theirs.sigmar(halo, r, density, beta) ** 2 for r in NODES[MIDDLE]]
    assert radial[MIDDLE] == pytest.approx(expected, rel=5e-3)
    if isinstance(orbits, Constant):
        surface = jeans.column_density(density(R)[None])[:, jeans.AT_NODES]
        along = jeans.dispersion(density(R)[None], NFW().mass(R), orbits, 1.0, surface)[0]
        assert along[24] == pytest.approx(
            theirs.sigmalos(halo, 1.0, density, surface_density, beta) ** 2, rel=5e-3
        )


def test_circular_orbits_are_the_limit_of_tangential_ones():
    density = R[None] ** -3.5
    surface = jeans.column_density(density)[:, jeans.AT_NODES]
    circular, tangential = (
        jeans.dispersion(density, R, orbits, 1.0, surface) for orbits in (Circular(), Constant(-100))
    )
    assert circular == pytest.approx(tangential, rel=0.02)


@pytest.mark.parametrize("index", [0.5, 1, 4])
def test_sersic_sphere_projects_to_a_sersic_profile(index):
    sphere, big_r = Sersic(2.0, index), np.array([0.3, 2.0, 5.0])

    def surface(radius):
        return quad(
            lambda z: np.exp(sphere.log(np.log([np.hypot(radius, z)]))[0]), 0, 2000, points=[1, 10, 100]
        )[0]

    ratio = [surface(one) for one in big_r] / np.exp(-sphere.b * (big_r / 2) ** (1 / index))
    assert ratio == pytest.approx(ratio[0], rel=1e-3)


def test_exponential_takes_the_scale_length():
    assert DENSITIES["exponential"][1](1.0).radius == pytest.approx(1.678, abs=1e-3)


def test_critical_density_is_astropys():
    z = np.array([0.0, 0.7])
    theirs = cosmology.FlatLambdaCDM(67.66, 0.30966).critical_density(z).to_value("Msun/kpc3")
    assert Cosmology().mass_per_volume(z) == pytest.approx(800 * np.pi / 3 * theirs, rel=1e-8)


@pytest.mark.parametrize("probability", [5e-4, 0.025, 0.16, 0.84, 0.975, 0.9995])
def test_gamma_quantiles_are_scipys(probability):
    nu = np.geomspace(2, 1e7, 40)
    exact = stats.chi2.ppf(probability, nu) / nu
    assert np.log(gamma_quantile(probability, np.sqrt(2 / nu))) == pytest.approx(np.log(exact), rel=3e-3)


@pytest.mark.parametrize("ratio", [0.001, 0.4, 1.0, 3.0])
def test_mean_angle_to_the_line_of_sight(ratio):
    cosine = np.linspace(-1, 1, 20001)[1::2]
    exact = np.mean((1 - cosine**2) / (1 + ratio**2 - 2 * ratio * cosine))
    assert milky_way.mean_sin2(np.array(ratio)) == pytest.approx(exact, rel=1e-3)


def test_m31_approaches_nearly_head_on():
    """van der Marel et al. (2012) give -109 km/s radially and 17 km/s across, for their Sun."""
    towards = sky.direction(*np.array(M31.position)[:, None])
    east, north = sky.east_and_north(towards)
    centre, reflex = sky.galactic_centre(Sun(8.29, 0.0, (11.1, 251.5, 7.25)))
    motion = M31.v_sys * towards + 4.74047 * 770 * (M31.motion[0] * east + M31.motion[1] * north) - reflex
    outward = (770 * towards - centre) / np.linalg.norm(770 * towards - centre)
    radial = sky.dot(motion, outward)[0]
    assert radial == pytest.approx(-109.3, abs=1)
    assert np.linalg.norm(motion - radial * outward) == pytest.approx(17, abs=1.5)
