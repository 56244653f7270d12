import json
import os
import shlex
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from astropy import constants
from click.testing import CliRunner
from hypothesis import settings

from massest.cli import cli

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "sample_catalogs"
SHARED = ROOT.parent / "shared"
G = constants.G.to_value("kpc km2 / (s2 Msun)")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=300)
settings.load_profile("seeded")


class Command:
    """Runs massest in this process, in a scratch folder."""

    def __call__(self, line, status=0, stdin=None):
        done = CliRunner().invoke(cli, shlex.split(line), stdin, {"COLUMNS": "80"}, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    def rows(self, line, status=0, command="run"):
        return json.loads(self(f"{command} {line} --format json", status).stdout)

    def one(self, line):
        (row,) = self.rows(line)
        return row

    def refusal(self, line, status=1):
        return self(line, status).stderr


@pytest.fixture
def massest(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "samples").symlink_to(SAMPLES)
    return Command()


def write_csv(name, columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    Path(name).write_text("\n".join([",".join(columns), *rows]) + "\n", encoding="utf-8")
    return name


@pytest.fixture
def halo():
    """Forty radii and velocities, and the isothermal mass that the paper's formula gives them."""
    rng = np.random.default_rng(3)
    r, v = np.round(rng.uniform(5, 200, 40), 3), np.round(rng.normal(0, 120, 40), 2)
    return r, v, 3 * np.mean(v**2) * r.max() / G


PLAIN = "--profile isothermal --beta 0 --boundary none"
