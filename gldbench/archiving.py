"""Packs a study into a zip file from which anyone can check it, or run it again."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, packages_distributions, requires, version
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory

import pyarrow.compute as pc
from ruamel.yaml import YAML

from gldbench.errors import InputError
from gldbench.notes import warn
from gldbench.publish import write_report
from gldbench.study.digests.files import compiled, is_library, relative
from gldbench.study.digests.snapshot import Snapshot
from gldbench.study.digests.values import Uses
from gldbench.study.spec.loading import load_spec
from gldbench.study.spec.standalone import named_files, standalone
from gldbench.study.staleness.causes import Changes, changed_code, describe_code
from gldbench.study.staleness.rules import take_inventory
from gldbench.study.store.folder import ROWS
from gldbench.study.store.reading import load, open_study
from gldbench.study.store.record import Record, read_record, write_record
from gldbench.study.store.shards import Shard, write_shard
from gldbench.study.workers.executors import Executor
from gldbench.wording import free_name, listed

_SPEC, _RESULTS = "study.yaml", "results"
_OUR_NAMES = {_SPEC, _RESULTS, "rows.csv", "requirements.txt", "readme.md"}
_README = """\
# A simulation study made with gldbench

`results/report.html` shows its design and its findings. `rows.csv` has one row for each fit, and
`results/rows/` has the same rows as parquet. `study.yaml` is the whole spec.

The rows were computed with Python {python}.{needs_r} To check them, run this in this folder:

```sh
pip install --requirement requirements.txt
gldbench run study.yaml --out results    # finds every row current, and fits a few again
gldbench run study.yaml --out again      # computes all of them afresh
gldbench diff results again --tolerance 0
```

Times differ between runs, and another processor may change the last digits of a fit.
"""


def archive(folder: str | PathLike[str], file: str | PathLike[str]) -> Path:
    """Write a zip file with a study's spec, code, data, rows, report and pinned versions.

    Unpacked anywhere, ``gldbench run study.yaml --out results`` finds every row current. That is
    tried before the file is written, so the study's plug-ins are run. It raises ValueError if the
    code has changed since the rows were made, or if something cannot be carried.
    """
    out, target = Path(folder).expanduser().resolve(), Path(file).expanduser()
    if target.suffix.lower() != ".zip" or target.is_dir():
        raise InputError(f"{target} is not the name of a zip file, such as study.zip")
    record, groups = open_study(out)
    if not record.complete or not record.code:
        raise InputError(f"{folder} is unfinished, or from the first release. Run the study again.")
    if changes := changed_code(out):
        raise InputError(f"{folder} cannot be archived. {' '.join(changes)}")
    places = _places(record, out)
    homes = {str(home) for home in (Path.home(), *(p.parent for p in [out, *places])) if home.name}
    with TemporaryDirectory(prefix="gldbench-") as scratch:
        root = Path(scratch, "study").resolve()
        (root / _RESULTS / ROWS).mkdir(parents=True)
        _copy_files(places, root, homes)
        for shard in (shard for shards in groups.values() for shard in shards):
            _copy_shard(shard, root / _RESULTS / ROWS / shard.path.name, homes)
        _write_spec_and_record(record, out, places, root)
        _confirm_in_a_new_process(root)
        write_report(root / _RESULTS)
        load(root / _RESULTS).to_csv(root / "rows.csv", index=False)
        (root / "requirements.txt").write_text("".join(_pins(record, out)))
        has_r = any("r" in method for method in record.spec["methods"])
        needs_r = " Some methods need R, with the packages that their files load." if has_r else ""
        readme = _README.format(python=record.versions["python"], needs_r=needs_r)
        (root / "README.md").write_text(readme)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.move(shutil.make_archive(str(root), "zip", root), target)
    return target


def _code_files(record: Record, out: Path) -> set[Path]:
    """Every file that a digest covers or a worker ran, and those that the spec names as code."""
    named = [*record.spec["plugins"], *(m["r"] for m in record.spec["methods"] if "r" in m)]
    return {(out / path).resolve() for path in (*named, *Changes(record, out).files())}


def _places(record: Record, out: Path) -> dict[Path, Path]:
    """Where each file goes. Code keeps its layout, by which its files find each other."""
    code = sorted(path for path in _code_files(record, out) if not is_library(str(path)))
    top = Path(os.path.commonpath([path.parent for path in code] or [out]))
    places = {path: path.relative_to(top) for path in code}
    if any(place.parts[0].lower() in _OUR_NAMES for place in places.values()):
        places = {path: "code" / place for path, place in places.items()}
    for path in ((out / name).resolve() for name in named_files(record.spec)):
        if path not in places:
            taken = {place.stem for place in places.values()}
            places[path] = Path("data", free_name(path.stem, taken) + path.suffix)
    if missing := [str(path) for path in places if not path.exists()]:
        raise InputError(f"The study needs {listed(missing)}, which cannot be found.")
    return places


def _copy_files(places: dict[Path, Path], root: Path, homes: Iterable[str]) -> None:
    for path, place in places.items():
        (root / place).parent.mkdir(parents=True, exist_ok=True)
        if path.is_dir():
            ignored = shutil.ignore_patterns("__pycache__")
            shutil.copytree(path, root / place, ignore=ignored, dirs_exist_ok=True)
        else:
            shutil.copy(path, root / place)
        is_source = path.suffix.lower() in (".py", ".r")
        if is_source and any(f"{home}{os.sep}".encode() in path.read_bytes() for home in homes):
            warn(f"{path} names a folder of this machine, which others will not have.")


def _copy_shard(shard: Shard, path: Path, homes: Iterable[str]) -> None:
    """A fit's error or warning may name a file by its whole path, which is cut off here."""
    table = shard.read()
    folders = "|".join(re.escape(home + os.sep) for home in sorted(homes, reverse=True))
    for name in (name for name in table.column_names if name.rstrip("_") in ("error", "warnings")):
        if table[name].type == "string":
            texts = pc.replace_substring_regex(table[name], folders, "")
            table = table.set_column(table.column_names.index(name), name, texts)
    write_shard(path, shard.origin, table, shard.arithmetic)


def _write_spec_and_record(record: Record, out: Path, places: dict[Path, Path], root: Path) -> None:
    spec = standalone(
        record, lambda name: places.get((out / name).resolve(), Path(name)).as_posix()
    )
    yaml = YAML(typ="safe", pure=True)
    yaml.width, yaml.representer.sort_base_mapping_type_on_output = 100, False
    yaml.dump(spec, root / _SPEC)
    # A run finds all other code from the spec.
    unforeseen = {
        relative(root / places[(out / path).resolve()], root / _RESULTS): found
        for path, found in record.code["unforeseen"].items()
    }
    write_record(root / _RESULTS, replace(record, code=record.code | {"unforeseen": unforeseen}))


def _confirm_in_a_new_process(root: Path) -> None:
    """This process may hold functions and modules that the archive lacks."""
    command = [sys.executable, "-P", "-B", "-m", __name__]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    if done.returncode:
        raise InputError(
            f"The archive would not give the same rows: {done.stderr.strip()}\nIt cannot carry a"
            " function of a notebook or a script, nor a value that a script has set. Put these in"
            " a file under `plugins`, and name the files that it reads under `depends_on`."
        )


def _confirm() -> None:
    """Check the study in the working folder as a run would, and put its new paths on record."""
    root = Path.cwd().resolve()
    snapshot, out = Snapshot(load_spec(_SPEC)), root / _RESULTS
    with closing(Executor(snapshot, None)) as executor:
        inventory = take_inventory(snapshot, out, executor, overwrite=True)
    if reasons := dict.fromkeys(inventory.outdated.values()):
        raise InputError(f"its rows are out of date, since {'; '.join(reasons)}.")
    spec, code = snapshot.spec.describe(out), describe_code(snapshot, out)
    record = replace(read_record(out), spec=spec, code=code, entries=snapshot.spec.entries)
    files = _code_files(record, out)
    if outside := [str(p) for p in files if not (p.is_relative_to(root) or is_library(str(p)))]:
        raise InputError(f"its code finds {listed(outside)} by a path of this machine.")
    for kind in ("method", "metric", "sampler"):  # An installed package counts by its version.
        for entry in code[kind].values():
            entry["files"] = {p: d for p, d in entry["files"].items() if not is_library(p)}
    write_record(out, record)


def _pins(record: Record, out: Path) -> Iterator[str]:
    """The versions that made the rows, and today's of the other packages that the code imports."""
    uses = Uses()
    for path in _code_files(record, out):
        if path.suffix == ".py":
            uses.scan(compiled(path.read_bytes(), str(path)), None)
        if is_library(str(path)):
            uses.modules.update(Path(part).stem for part in path.parts)
    providers = packages_distributions()
    names = {name for module in uses.modules for name in providers.get(module.split(".")[0], ())}
    names |= {re.split(r"[^\w.-]", r)[0] for r in requires("gldbench") or () if "extra ==" not in r}
    for name in sorted({*names, *record.versions} - {"python"}, key=str.lower):
        with suppress(PackageNotFoundError):
            yield f"{name}=={record.versions.get(name) or version(name)}\n"


if __name__ == "__main__":
    try:
        _confirm()
    except InputError as error:
        sys.exit(str(error))
