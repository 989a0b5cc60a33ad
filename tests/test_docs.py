"""Run the examples in README.md and docs/.

Each page runs from top to bottom in a process of its own, in a scratch folder that holds a copy of
experiments/. What happens to a fenced block depends on its language:

- ``python`` is executed, in one namespace for the page. A block with ``>>>`` is a doctest.
- ``yaml`` must load as a spec. A fragment gets the keys that it lacks from a minimal spec.
- In ``sh``, ``bash`` and ``console``, each ``gldbench ...`` line is run and must exit with 0, and
  each ``make`` target must exist. Other lines, and blocks in other languages, are left alone.

A block is saved as a file if its first line is a comment with only a name (``# study.yaml``), or
if ``<!-- file: NAME -->`` stands above it. Saved Python is not executed. Below
``<!-- not run: REASON -->``, commands and Python are only parsed.

The tutorial has a test of its own, which also checks what the examples give.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys
import textwrap
from itertools import takewhile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted(set(ROOT.glob("docs/*.md")) - {TUTORIAL})]
BLOCK = re.compile(
    r"(?:<!-- (?P<mark>not run|file): (?P<detail>[^\n]*?) -->\s*\n)?"
    r" *```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.DOTALL | re.MULTILINE,
)
MINIMAL_SPEC = {
    "name": "name: example",
    "seed": "seed: 1",
    "distributions": "distributions: {example: {lambdas: [0, 1, 0.1, 0.1], family: fmkl}}",
    "sample_sizes": "sample_sizes: [25]",
    "replications": "replications: 10",
    "methods": "methods: [starship]",
    "metrics": "metrics: [ks, ks_true]",
}


def run_page(page):
    namespace = {"__name__": "__main__"}
    text = page.read_text(encoding="utf-8")
    for block in BLOCK.finditer(text):
        print(f"{page.name}, line {text.count(chr(10), 0, block.start('code'))}", flush=True)
        code, is_run = textwrap.dedent(block["code"]), block["mark"] != "not run"
        comment = re.match(r"# ([\w./-]+\.\w+)\n", code)
        name = block["detail"] if block["mark"] == "file" else comment and comment[1]
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(code, encoding="utf-8")
        if block["language"] == "python":
            check_python(code, namespace, is_run and not name)
        elif block["language"] == "yaml" and is_run:
            check_spec(code, name)
        elif block["language"] in ("sh", "bash", "console"):
            for line in code.replace("\\\n", " ").splitlines():
                if re.match(r"(\$ )?(\S*/)?(gldbench|make) ", line):
                    check_command(shlex.split(line.removeprefix("$ "), comments=True), is_run)


def check_python(code, namespace, is_run):
    if ">>> " not in code:
        program = compile(code, "<example>", "exec")
        if is_run:
            exec(program, namespace)
    elif is_run:
        examples = doctest.DocTestParser().get_doctest(code, namespace, "example", None, 0)
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
        assert not runner.run(examples, clear_globs=False).failed
        namespace.update(examples.globs)


def check_spec(code, name):
    from gldbench.study import load_spec

    if not name:
        given = set(re.findall(r"^(\w+):", code, re.MULTILINE))
        lacking = [line for key, line in MINIMAL_SPEC.items() if key not in given]
        name = "fragment.yaml"
        Path(name).write_text(code + "\n".join([] if "extends" in given else lacking), "utf-8")
    load_spec(name)


def check_command(words, is_run):
    import typer

    from gldbench.cli import app

    program, *arguments = takewhile(lambda word: not re.match(r"2?>|[|&;]", word), words)
    if program == "make":
        targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
        assert {word for word in arguments if "=" not in word} <= set(targets)
    elif is_run:
        assert not app(arguments, standalone_mode=False), f"{shlex.join(words)} failed"
    else:
        typer.main.get_command(app).commands[arguments[0]].make_context(program, arguments[1:])


def has_gld():
    command = ["Rscript", "-e", "library(gld)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


def run_in_scratch_folder(page, folder):
    shutil.copytree(ROOT / "experiments", folder / "experiments")
    return subprocess.run(
        [sys.executable, __file__, page],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)])},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        timeout=600,
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, tmp_path):
    if "library(gld)" in page.read_text(encoding="utf-8") and not has_gld():
        pytest.skip("R's package gld is not installed")
    result = run_in_scratch_folder(page, tmp_path)
    assert result.returncode == 0, result.stdout[-4000:]


@pytest.mark.parametrize("page", [*PAGES, TUTORIAL], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = BLOCK.sub("", page.read_text(encoding="utf-8"))
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_page_of_the_interface_has_every_public_name():
    import gldbench

    listed = re.findall(r"`@?gb\.(\w+)", (ROOT / "docs/api.md").read_text(encoding="utf-8"))
    assert set(listed) - {"NAME"} == set(gldbench.__all__)


@pytest.mark.parametrize(
    ("example", "message"),
    [
        ("```python\n>>> 1 + 1\n3\n```", "Expected"),
        ("```yaml\nreplicatons: 5\n```", "replicatons"),
        ("```sh\ngldbench fit absent.csv\n```", "cannot read"),
        ("<!-- not run: slow -->\n```sh\ngldbench fit x.csv --colum a\n```", "--colum"),
    ],
)
def test_a_wrong_example_fails(example, message, tmp_path):
    (tmp_path / "page.md").write_text(f"Text.\n\n{example}\n")
    result = run_in_scratch_folder(tmp_path / "page.md", tmp_path)
    assert result.returncode == 1
    assert message in result.stdout


if __name__ == "__main__":
    run_page(Path(sys.argv[1]))
