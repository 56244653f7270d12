"""The estimator's terms for every tracer, for tables, figures and checks."""

import numpy as np

from massest.estimators.fit import Local
from massest.estimators.prepare import prepare
from massest.estimators.solve import Method, estimator_for, settle_scale, treatments
from massest.groups import Array
from massest.physics.model import Model
from massest.tracers import Tracers


def _alike(tracers: Tracers, model: Model, method: Method, boundary: str) -> dict[str, Array]:
    prepared, groups = prepare(tracers, model, method.clip), tracers.groups
    estimator = estimator_for(boundary, prepared.tracers, prepared.fit, method.varsigma)
    local = Local(prepared.tracers, settle_scale(prepared.tracers, prepared.fit, estimator)[0])
    terms = estimator(local)
    top, bottom, share = terms.top, terms.bottom, terms.share
    tops, bottoms = groups.spread(groups.sum(top)), groups.spread(groups.sum(bottom))
    return {
        "top": top,
        "bottom": bottom,
        "offset": local.offset(),
        "sigma": np.sqrt(np.maximum(tops / bottoms, 0) * local.sigma2 + local.baryon_sigma2),
        "weight": share / groups.spread(groups.sum(share)),
        "membership": np.ones(len(top)) if prepared.membership is None else prepared.membership,
        "influence": (tops - top) / (bottoms - bottom) * bottoms / tops - 1,
    }


def details(tracers: Tracers, model: Model, method: Method) -> dict[str, Array]:
    """`influence` is the fractional change in the halo's mass without the tracer, at a fixed model."""
    found: dict[str, Array] = {}
    with np.errstate(all="ignore"):
        for boundary, chosen in treatments(tracers, model, method):
            for name, values in _alike(tracers.select(chosen), model, method, boundary).items():
                found.setdefault(name, np.empty(len(tracers)))[tracers.groups.rows_of(chosen)] = values
    return found
