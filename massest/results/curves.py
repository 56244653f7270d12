"""A mass profile as a private field of its records, so that it reaches a figure of many files."""

import json

import numpy as np

from massest.results.build import Answer

MOST_CURVES = 8  # that one figure can tell apart
_POINTS = 30


def with_curves(answer: Answer) -> Answer:
    """`_curve` is JSON: the radii, and the best, low and high masses."""
    if len(answer.tracers.groups) > MOST_CURVES:
        return answer
    radii = np.geomspace(2 * answer.innermost, answer.fields["r_out_kpc"], _POINTS)
    curves = np.array([[radius, *answer.profile.mass(radius)] for radius in radii]).T
    return answer.adding({"_curve": np.array([json.dumps(curve.tolist()) for curve in curves], object)}, [])
