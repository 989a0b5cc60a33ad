"""The tutorial from top to bottom, and its Python in a real Jupyter kernel."""

import os
import shutil
import subprocess
import zipfile

import pytest
from jupyter_client.manager import start_new_kernel

import gldbench as gb
from tests.test_docs import BLOCK, ROOT, TUTORIAL, run_in_scratch_folder


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    result = run_in_scratch_folder(TUTORIAL, folder)
    assert result.returncode == 0, result.stdout[-4000:]
    return folder


def test_the_newcomer_is_ranked_in_the_standard_field_and_archived(followed):
    ranks = gb.rank(followed / "results/contest", "ks_true", overall=True).set_index("method")
    assert (len(ranks), ranks.loc["roots", "failed"]) == (18, 0)
    with zipfile.ZipFile(followed / "contest.zip") as archive:
        assert "roots.py" in archive.namelist()
        assert b"| roots |" in archive.read("results/tables/ranking-ks_true.md")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_the_manuscript_compiles(followed):
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
    for _ in range(2):
        log = subprocess.run(command, cwd=followed, capture_output=True, check=True).stdout
    assert b"Overfull" not in log
    assert b"undefined" not in log


def test_the_python_runs_in_jupyter_and_shows_its_results(tmp_path):
    blocks = BLOCK.finditer(TUTORIAL.read_text(encoding="utf-8"))
    cells = [b["code"] for b in blocks if b["language"] == "python" and b["code"][0] != "#"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "IPYTHONDIR": str(tmp_path / "ipython")}
    manager, client = start_new_kernel(cwd=tmp_path, env=environment)
    shown = {}
    try:
        for cell in cells:
            messages = []
            reply = client.execute_interactive(cell, timeout=600, output_hook=messages.append)
            assert reply["content"]["status"] == "ok", reply["content"]
            shown[cell.splitlines()[-1].partition("(")[0]] = messages
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)

    def result(call):
        return next(m["content"]["data"] for m in shown[call] if m["msg_type"] == "execute_result")

    assert "<td>lambda3</td>" in result("gb.fit")["text/html"]
    assert "tied" in result("gb.rank")["text/html"]
    assert "RMSE of λ₃" in result("table")["text/html"]
    assert "image/png" in result("gb.plot")
    assert any("of 360 fits" in str(message["content"]) for message in shown["gb.rank"])
