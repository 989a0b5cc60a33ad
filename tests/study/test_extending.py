"""Estimators from outside gldbench: an installed package's, and R's."""

import os
import shutil

import numpy as np
import pytest

import gldbench as gb
from tests.study.support import PLUGIN, finish, start, write_study

R_PROGRAM = """
moody <- function(x) {
  cat("thinking\\n")
  if (x[1] == FIRST[1]) stop("no root")
  if (x[1] == FIRST[2]) repeat {}
  if (x[1] == FIRST[3]) quit(status = 7)
  c(x[3], 1, runif(1), SHAPE)
}
"""


def test_an_installed_package_needs_no_mention_in_the_spec(tmp_path):
    site = tmp_path / "site"
    (site / "theirs-1.0.dist-info").mkdir(parents=True)
    (site / "theirs-1.0.dist-info/METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    (site / "theirs-1.0.dist-info/entry_points.txt").write_text("[gldbench.plugins]\nx = theirs\n")
    (site / "theirs.py").write_text(PLUGIN)
    spec, env = write_study(tmp_path, plugin=""), os.environ | {"PYTHONPATH": str(site)}
    code, output = finish(start("run", spec, "--jobs", 1, cwd=tmp_path, env=env))
    assert code == 0, output
    assert "12 computed" in output


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R (r-base-core) is not installed")
def test_an_r_method_fails_row_by_row_replays_and_goes_stale(tmp_path):
    from gldbench.study import load_spec

    design = load_spec(write_study(tmp_path))
    samples = [design.sample("a", 10, replication)[0] for replication in range(6)]
    first = ", ".join(float(x[0]).hex() for x in samples[1:4])
    (tmp_path / "mine.R").write_text(f"FIRST <- c({first}); SHAPE <- 0.5\n{R_PROGRAM}")
    spec = write_study(tmp_path, methods="[{r: mine.R, function: moody}]", extra="time_limit: 2")

    out = gb.run(spec, tmp_path / "out", jobs=1)
    rows = gb.load(out)
    assert rows["status"].tolist() == ["ok", "error", "timeout", "error", "ok", "ok"]
    assert "no root" in rows["error"][1]
    assert "status 7" in rows["error"][3]
    assert np.array_equal(rows["lambda1"][4:], [x[2] for x in samples[4:]])
    assert gb.replay(out, replication=5).fit().lambdas[2] == rows["lambda3"][5]

    (tmp_path / "mine.R").write_text(f"FIRST <- c(9, 9, 9); SHAPE <- 0.25\n{R_PROGRAM}")
    assert gb.load(gb.run(spec, out, jobs=1))["lambda4"].tolist() == [0.25] * 6
