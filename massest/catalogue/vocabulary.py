"""The names that catalogues give their columns. To teach massest a new one, add it here.

Names are compared in lower case with all but letters and digits removed, after any unit is taken off.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Role:
    """`names` has tiers separated by '|'; an earlier tier wins. The role's own name beats them all."""

    kinds: tuple[str, ...]  # of unit; none for text
    names: str = ""
    ucds: tuple[str, ...] = ()  # patterns, tried after every name
    errors: str = ""  # names of its error, besides those that the affixes below make


LENGTH = ("length",)
SPEED = ("speed",)
ANGLE = ("angle",)
NUMBER = ("number",)
MOTION = ("proper motion",)
LONGITUDE = ("angle", "time")


def _position(axis: str) -> Role:
    names = "pos{0} {0}pos position{0} positions{0} coordinates{0} coords{0} subhalopos{0} {0}gc {0}gal"
    return Role(LENGTH if axis == "z" else LENGTH + ANGLE, names.format(axis))


def _velocity(axis: str) -> Role:
    names = "v{0} vel{0} {0}vel velocity{0} velocities{0} subhalovel{0} v{0}gc v{0}gal"
    return Role(SPEED, names.format(axis))


ROLES = {
    "name": Role(
        (),
        "id sourceid objid targetid apogeeid | target object objname star starid galaxy source designation"
        " | specobjid key particleids",
        (r"meta\.id;meta\.main", "id_main"),
    ),
    "r": Role(
        LENGTH,
        "r3d rgc rgal rgalactocentric galactocentricradius galactocentricdistance distancegc dgc distgc rsph",
        (r"pos\.distance;pos\.galactocentric",),
    ),
    "R_proj": Role(
        LENGTH + ANGLE,
        "rproj rp r2d rperp rprojected projectedradius projr projradius dproj projdist projecteddistance"
        " | sep projsep separation angsep angdist",
        (r"pos\.angdistance", "pos_ang_dist_general"),
    ),
    "v_r": Role(SPEED, "vr vradial vrgc vrgal vr3d", (r"phys\.veloc;pos\.galactocentric",)),
    "v_t": Role(SPEED, "vt vtan vtangential tangentialvelocity"),
    "v_theta": Role(SPEED, "vtheta"),
    "v_phi": Role(SPEED, "vphi"),
    "v_los": Role(
        SPEED,
        "vlos losvelocity vellos vlineofsight lineofsightvelocity vlossystemic"
        " | vhel vhelio vhelioavg vh hv hrv rv rvel radvel rvhel rvhelio heliocentricvelocity vrhel vrhelio"
        " cz czhel vrec dr2radialvelocity velocityhelio rvzradvel rvvalue rvadop"
        " | v vel velocity vobs vpec vgsr velocitygsr vlosgsr rvgsr",
        (r"spect\.dopplerveloc(\.opt|\.radio)?(;.*)?", r"phys\.veloc;pos\.heliocentric", "veloc_hc"),
        "verr ev evel velerr",
    ),
    "redshift": Role(
        NUMBER,
        "zspec specz zsp zhel zhelio zobs spectroscopicredshift | zbest zcmb ztonry rvzredshift zvalue",
        (r"src\.redshift(;meta\.main)?", "redshift_hc"),
    ),
    **{axis: _position(axis) for axis in "xyz"},
    **{f"v{axis}": _velocity(axis) for axis in "xyz"},
    "ra": Role(
        LONGITUDE,
        "raicrs raj2000 ra2000 rightascension targetra alphaj2000 | plugra alpha rahms al2000 xworld",
        (r"pos\.eq\.ra;meta\.main", "pos_eq_ra_main", r"pos\.eq\.ra"),
    ),
    "dec": Role(
        ANGLE,
        "de decl deicrs decicrs dej2000 decj2000 declj2000 de2000 dec2000 declination targetdec deltaj2000"
        " | plugdec delta decdms dedms decd yworld",
        (r"pos\.eq\.dec;meta\.main", "pos_eq_dec_main", r"pos\.eq\.dec"),
    ),
    "glon": Role(ANGLE, "l ll gall galacticlongitude", (r"pos\.galactic\.lon",)),
    "glat": Role(ANGLE, "b bb galb galacticlatitude", (r"pos\.galactic\.lat",)),
    "distance": Role(
        LENGTH,
        "dist dhel dhelio dsun rsun rhelio heliodist disthelio heliocentricdistance"
        " | d distphot distadop rmedphotogeo rpgeo | rmedgeo rgeo distancegspphot",
        (r"pos\.distance(;pos\.heliocentric)?",),
    ),
    "distance_modulus": Role(("magnitude",), "distmod dmod dm mm0 modulus mu0", (r"phot\.mag\.distmod",)),
    "parallax": Role(ANGLE, "plx varpi gaiaedr3parallax", (r"pos\.parallax(\.trig)?",)),
    "pmra": Role(
        MOTION, "pmracosdec pmrastar mura mualpha mualphacosdelta gaiaedr3pmra", (r"pos\.pm;pos\.eq\.ra",)
    ),
    "pmdec": Role(MOTION, "pmde mudec mudelta gaiaedr3pmdec", (r"pos\.pm;pos\.eq\.dec",)),
    "pm_corr": Role(NUMBER, "pmrapmdeccorr pmrapmdecor corrpmrapmdec"),
    "weight": Role(NUMBER, "weights selectionweight"),
    "membership": Role(
        NUMBER,
        "pmem pmemb pmember pmembership memprob membprob memberprob probmem probmember membershipprobability"
        " membershipprob mmb | member mem memb mm ismember memberflag",
        (r"meta\.code\.member", "code_memb"),
    ),
    "host_ra": Role(LONGITUDE, "groupra ragroup clusterra racluster rahost racen racenter racentre"),
    "host_dec": Role(ANGLE, "groupdec decgroup clusterdec deccluster dechost deccen deccenter deccentre"),
    "host_distance": Role(LENGTH, "groupdistance clusterdistance"),
    "host_redshift": Role(
        NUMBER, "hostz zhost groupz zgroup groupredshift clusterz zcluster clusterredshift zcl"
    ),
    "host_v_sys": Role(SPEED, "vsys hostv groupcz hostcz"),
}

# Names whose meaning depends on the other columns; `match` settles them.
RADII = {"r", "radius", "rad"}
RADIAL_VELOCITIES = {"vr", "vrad", "radialvelocity"}

# Widths of lines and dispersions, which archives tag as if they were velocities.
NEVER = {"vbroad", "vsini", "veldisp", "vdisp", "vscatter", "vlossigma", "sigma", "vmacro", "vmicro"}

# Coordinates split over several columns, as in CDS tables: hours or degrees, minutes, seconds, sign.
SPLIT = (("ra", ("rah", "ram", "ras")), ("dec", ("ded", "dem", "des")), ("dec", ("decd", "decm", "decs")))
SIGNS = {"de-", "dec-", "de_", "design", "decsign", "dec_sign", "de_sign"}

# How the name of an error is made from that of its value.
ERRORS = "e{} err{} error{} {}e {}err {}error {}errs {}unc {}uncertainty unc{} sig{}err"
LOWER_ERRORS = "{}em {}errlo {}errlow {}errm {}errminus {}errdown {}errorlower e{}min e{}minus e{}lo e{}low"
UPPER_ERRORS = "{}ep {}errhi {}errhigh {}errp {}errplus {}errup {}errorupper e{}plus e{}max e{}hi e{}up"
BARE_ERRORS = {"e", "err", "error", "unc", "uncertainty"}  # of the column that they follow
DOUBTFUL_ERRORS = "d{} delta{} s{} sig{} sigma{} {}sig {}sigma {}std sigma sig"  # or offsets, or dispersions
INVERSE_VARIANCES = "{}ivar ivar{} {}invvar"
WITH_ERRORS: tuple[str, ...] = ("r", "R_proj", "v_r", "v_t", "v_theta", "v_phi", "v_los", "redshift")
WITH_ERRORS += ("x", "y", "z", "vx", "vy", "vz", "distance", "distance_modulus", "parallax", "pmra", "pmdec")

# What a file that states no unit is taken to mean. A length is never assumed.
ASSUMED_UNITS = {"speed": "km/s", "angle": "deg", "proper motion": "mas/yr", "magnitude": "mag"}

TRUE = {"y", "yes", "t", "true", "m", "member", "mem"}
FALSE = {"n", "no", "f", "false", "nm", "non-member", "nonmember", "field"}

# Numbers that catalogues use for "no value" without saying so.
_NINES = (9.99, 9.999, 99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99)
_MORE_NINES = (99999, 99999.9, 99999.99, 999999, 9999999, 99999999)
SENTINELS = (*(sign * nines for nines in _NINES + _MORE_NINES for sign in (1, -1)), -32768, -2147483648)
