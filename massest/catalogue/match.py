"""Which column plays which role, judged from names, UCDs and units."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

from massest.catalogue import vocabulary as words
from massest.catalogue.vocabulary import ROLES
from massest.errors import MassestError, suggestion
from massest.formats.headings import split_unit
from massest.formats.sheet import Column
from massest.units import common_unit

_BY_UCD = 10.0


def key(heading: str) -> str:
    """The form in which names are compared. 'coord.ra' is how Astropy stores a SkyCoord."""
    name = re.sub(r"^\w+\.(?=[a-zA-Z]\w+$)", "", split_unit(heading)[0])
    return re.sub(
        r"[^a-z0-9]", "", name.lower().replace("μ", "mu").replace("α", "alpha").replace("δ", "delta")
    )


@cache
def _aliases() -> dict[str, list[tuple[str, float]]]:
    found = defaultdict(list)
    for role, entry in ROLES.items():
        found[key(role)].append((role, 0.5))
        for tier, names in enumerate(entry.names.split("|"), start=1):
            for name in set(names.split()) - {key(role)}:
                found[name].append((role, float(tier)))
    return dict(found)


def familiar(heading: str) -> bool:
    return key(heading) in _aliases() or key(heading) in words.RADII | words.RADIAL_VELOCITIES


def stated_unit(column: Column) -> str:
    """The unit in the column's metadata, or else in its heading."""
    unit = common_unit(column.unit)
    return (
        column.unit
        if unit is None or (unit.kind, unit.factor) != ("number", 1)
        else split_unit(column.name)[1]
    )


def find(columns: Sequence[Column], name: str, option: str) -> Column:
    """The column that the user names: exactly, or without its unit, or in any letter case."""
    for spelled in (
        str,
        lambda heading: split_unit(heading)[0],
        str.lower,
        lambda h: split_unit(h)[0].lower(),
    ):
        found = [column for column in columns if spelled(column.name) in (name, spelled(name))]
        if len(found) > 1:
            raise MassestError(
                f"{option}: {len(found)} columns are called {name!r}. Rename one, or use --names."
            )
        if found:
            return found[0]
    raise MassestError(
        f"{option}: there is no column {name!r}. {suggestion(name, [c.name for c in columns])}"
    )


@dataclass
class Match:
    """For each role, its best columns; more than one is a tie, which matters only if the role is used."""

    columns: Sequence[Column]
    best: dict[str, list[Column]] = field(default_factory=dict)
    guesses: dict[str, str] = field(default_factory=dict)  # for a role: what to tell the user if it is used
    wrong_units: dict[str, str] = field(default_factory=dict)  # for a role: why its namesake cannot play it
    given: Mapping[str, Column | None] = field(default_factory=dict)

    def __contains__(self, role: str) -> bool:
        return role in self.best

    def column(self, role: str) -> Column:
        first, *rivals = self.best[role]
        if rivals:
            raise MassestError(
                f"More than one column could be {role}: {first.name!r} and {rivals[0].name!r} are equally good. "
                + (
                    "Rename one, or name all columns with --names."
                    if first.name == rivals[0].name
                    else f"Choose with --col {role}=NAME."
                )
            )
        return first

    def errors(self, role: str) -> tuple[str, list[Column]]:
        """How the role's error is given ('sigma', 'sides' or 'ivar'), and by which columns."""
        if f"e_{role}" in self.given:
            column = self.given[f"e_{role}"]
            if column is None:
                return "sigma", []
            return "ivar" if "ivar" in key(column.name) else "sigma", [column]
        own = self.column(role)
        by_key = defaultdict(list)
        for column in self.columns:
            if column is not own and column not in self.given.values():
                by_key[key(column.name)].append(column)
        others = {key(role), *ROLES[role].names.replace("|", " ").split()} - set(by_key)
        if role == "redshift" and "z" not in by_key:
            others.add("z")
        for stems, extra in (([key(own.name)], ""), (sorted(others), ROLES[role].errors)):

            def named(patterns: str, stems: list[str] = stems) -> list[Column]:
                names = {pattern.format(stem) for pattern in patterns.split() for stem in stems}
                return [column for name in sorted(names) for column in by_key.get(name, [])]

            sigma, sides = (
                named(f"{words.ERRORS} {extra}"),
                named(words.LOWER_ERRORS) + named(words.UPPER_ERRORS),
            )
            sigma = [column for column in sigma if key(column.name) not in _aliases()]
            if len(sigma) == 2 and {column.name[:2] for column in sigma} == {"e_", "E_"}:
                return "sides", sigma
            if len(sigma) > 1:
                Match(self.columns, {f"e_{role}": sigma}).column(f"e_{role}")
            for form, found in (("sigma", sigma), ("sides", sides), ("ivar", named(words.INVERSE_VARIANCES))):
                if found:
                    return form, found
        return "sigma", []


def _claims(column: Column) -> list[tuple[str, float]]:
    """The roles that a column might play, each with a rank; the lowest wins."""
    name, bare = key(column.name), split_unit(column.name)[0]
    if (
        name in words.NEVER
        or column.name.endswith(".mask")
        or re.match(r"[eEfnloqru]_[A-Z<]", bare)
        and not familiar(bare)
    ):
        return []
    computed = 0.1 * column.name.startswith("_")  # VizieR's decimal copies of the coordinates
    claims = [
        (role, 0.0 if bare.lower() == role.lower() else rank - computed)
        for role, rank in _aliases().get(name, [])
    ]
    if name in ("rv", "hrv") and bare.lower().startswith("r_"):  # VizieR's reference for V
        claims = []
    for role, entry in ROLES.items():
        ranks = [
            k for k, pattern in enumerate(entry.ucds) if re.fullmatch(pattern, column.ucd.lower().strip())
        ]
        if ranks and "stat." not in column.ucd and not claims:
            claims.append((role, _BY_UCD + ranks[0]))
    return [
        (role, rank)
        for role, rank in claims
        if name not in words.RADII | words.RADIAL_VELOCITIES or rank >= _BY_UCD
    ]


def match_columns(
    columns: Sequence[Column], named: Mapping[str, str], kind_of: Mapping[Column, str]
) -> Match:
    """`named` is the user's --col; `kind_of` is the kind of each column's unit, where it is known."""
    given = {role: find(columns, name, f"--col {role}") if name else None for role, name in named.items()}
    match = Match(columns, given=given)
    ranked: dict[str, list[tuple[float, Column]]] = defaultdict(list)

    def offer(role: str, rank: float, column: Column, guess: str = "") -> None:
        kind, kinds = kind_of.get(column), ROLES[role].kinds
        if role == "distance" and kind == "magnitude":
            role, kinds = "distance_modulus", (kind,)
        if role in given:
            return
        if kinds and kind and kind not in kinds:
            if rank < 1 and kind != "magnitude":
                match.wrong_units[role] = (
                    f"{column.name!r} is in a unit of {kind}, but {role} needs one of {kinds[0]}"
                )
            return
        if guess and all(rank < other for other, _ in ranked.get(role, [])):
            match.guesses[role] = guess
        ranked[role].append((rank, column))

    free = [column for column in columns if column not in given.values()]
    keys = {key(column.name) for column in columns}
    for column in free:
        for role, rank in _claims(column):
            if not (key(column.name) == "cz" and {"cx", "cy"} <= keys):  # SDSS's unit vector
                offer(role, rank, column)

    def has(role: str) -> bool:
        return role in ranked or given.get(role) is not None

    sky = (
        (has("ra") or "rah" in keys)
        and (has("dec") or bool({"ded", "decd"} & keys))
        or (has("glon") and has("glat"))
    )
    radii = [column for column in free if key(column.name) in words.RADII]
    spherical = has("r") or any(kind_of.get(column) != "angle" for column in radii)
    for column in free:
        name, bare = key(column.name), split_unit(column.name)[0]
        if name in words.RADIAL_VELOCITIES:
            if spherical and (bare.lower() == "v_r" or not (sky or has("R_proj"))):
                guess = f"Read {column.name!r} as v_r, away from the host's centre; if it is along the line of sight, pass --col v_los={bare}."
                offer("v_r", 0 if bare.lower() == "v_r" else 1, column, guess * (name != "vr"))
            elif bare.lower() != "v_r":
                offer("v_los", 2, column)
            elif sky:
                offer(
                    "v_los",
                    5,
                    column,
                    f"Read {column.name!r} as a heliocentric velocity, since there is no 3D radius.",
                )
        if name == "z" and kind_of.get(column) is None and (sky or not (has("x") and has("y"))):
            offer("redshift", 1.5, column)
    radial = has("v_r") and given.get("v_los") is None and given.get("redshift") is None
    for column in radii:
        bare = split_unit(column.name)[0]
        if sky and not radial and kind_of.get(column) is None:  # it may well be a magnitude
            continue
        if radial or (bare == "r" and kind_of.get(column) != "angle"):
            guess = f"Read {column.name!r} as a 3D radius; if it is projected, pass --col R_proj={bare}."
            offer("r", 0 if bare == "r" else 1.5, column, guess * (not radial))
        else:
            guess = f"Read {column.name!r} as a projected radius; if it is 3D, pass --col r={bare}."
            offer("R_proj", 1.5, column, guess * (kind_of.get(column) != "angle"))
    for role, offers in ranked.items():
        top = min(rank for rank, _ in offers)
        match.best[role] = list(dict.fromkeys(column for rank, column in offers if rank == top))
        if top < 1 and role == "R_proj":
            match.guesses.pop(role, None)
    match.best |= {role: [column] for role, column in given.items() if column and role in ROLES}
    return match
