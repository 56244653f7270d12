"""What each catalogue gives a fit, and how several catalogues' groups are matched."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from massest.geometry.selection import Selection
from massest.groups import Array, Groups
from massest.inference.sample import Population
from massest.notes import Note, counted, warning
from massest.options.fit_settings import Survey
from massest.tracers import Tracers

_LIKELY = 0.5  # the probability at which a tracer counts as a member


@dataclass(frozen=True, eq=False)
class Members:
    survey: Survey
    selection: Selection
    tracers: Tracers  # of the usable groups
    membership: Array | None  # each tracer's probability, with --clip

    @property
    def names(self) -> list[str]:
        """Of its populations."""
        return [f"{self.survey.name} {label}".strip() for label in self.selection.rows.populations or ("",)]

    @property
    def rejected(self) -> Array:
        """The number of interlopers in each group."""
        if self.membership is None:
            return np.zeros(len(self.tracers.groups), int)
        return self.tracers.groups.count(self.membership < _LIKELY)

    def places(self, first: "Members") -> Array:
        """For each of the first catalogue's groups, the place here of that with the same label, or -1."""
        if self.selection.rows.labels is None or first.selection.rows.labels is None:
            return np.zeros(1, int)
        own = {str(label): k for k, label in enumerate(self.selection.rows.labels[self.selection.usable])}
        return np.array(
            [own.get(str(label), -1) for label in first.selection.rows.labels[first.selection.usable]]
        )

    def of_hosts(self, first: "Members", counts: Array) -> Array:
        """A count for each of this catalogue's groups, as one for each of the first's."""
        places = self.places(first)
        return np.where(places >= 0, counts[places], 0)

    def populations(self, place: int) -> Iterator[tuple[int, Population]]:
        """Those of one group, each with its number in `names`. One with too few members is left out."""
        tracers = self.tracers.select(np.array([place]))
        rows = self.tracers.groups.rows_of(np.array([place]))
        kept = np.ones(len(tracers)) if self.membership is None else self.membership[rows]
        probability = kept * self._listed_membership(tracers.rows)
        tracers = replace(tracers, weight=tracers.weights * kept)
        labels = np.zeros(len(tracers)) if tracers.population is None else tracers.population
        for number, name in enumerate(self.names):
            own = np.flatnonzero(labels == number)
            if np.count_nonzero(kept[own] >= _LIKELY) >= self.survey.settings.min_tracers:
                part = tracers.take(own, Groups.single(len(own)))
                yield number, Population(part, name=name, membership=probability[own])

    def _listed_membership(self, rows: Array) -> Array | float:
        """The catalogue's own probabilities. Its tracers' weights hold them already."""
        if "membership" not in self.selection.rows:
            return 1.0
        return np.clip(np.nan_to_num(self.selection.catalogue.get("membership")[rows], nan=1.0), 0, 1)


def population_names(everyone: list[Members]) -> list[str]:
    return [name for members in everyone for name in members.names]


def _account(members: Members, first: Members) -> Iterator[Note]:
    """A catalogue's notes under its name, with their groups counted as the first catalogue counts them."""
    places = members.places(first)
    present = places >= 0
    same = dict(
        zip(
            members.selection.usable[places[present]].tolist(),
            first.selection.usable[present].tolist(),
            strict=True,
        )
    )
    name = members.survey.name
    for note in members.selection.account:
        if note.groups is None:
            yield replace(note, text=f"{name}: {note.text}")
            continue
        texts = [note.text] * len(note.groups) if isinstance(note.text, str) else note.text
        own = {
            same[group]: f"{name}: {text}"
            for group, text in zip(note.groups, texts, strict=True)
            if group in same
        }
        yield Note(tuple(own.values()), note.flag, tuple(own))
    if unmatched := len(members.selection.usable) - len(same):
        text = f"{name}: left out {counted(unmatched, 'group')} that the first population does not have."
        yield warning("left-out", text)


def joint_selection(everyone: list[Members]) -> Selection:
    """The first catalogue's selection, which names the hosts, with an account of them all."""
    first = everyone[0]
    if len(everyone) == 1:
        return first.selection
    selections = {members.selection.source: members.selection for members in everyone}

    def checksum() -> str | None:
        """Of several files, that of their own checksums, in order."""
        digests = [selection.checksum() or "" for selection in selections.values()]
        if not all(digests):
            return None
        return digests[0] if len(digests) == 1 else hashlib.sha256(" ".join(digests).encode()).hexdigest()

    notes = [note for members in everyone for note in _account(members, first)]
    return replace(first.selection, source=" + ".join(selections), checksum=checksum, notes=notes, drops=())
