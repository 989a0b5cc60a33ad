"""Manuscripts input a report's files by name, and refer to its tables by label."""

import json
from pathlib import Path

import pytest

from gldbench.publish import folder_report
from gldbench.tables.escape import file_stem
from gldbench.tables.table import Table
from tests.released.report_files import STUDIES, latex_label, run
from tests.report.studies import contents_of

RELEASES = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("report-files-*")]
LONG = "a label of so many words that it needs a panel to itself"
LABELS = {
    "default metrics": {},
    "grids": {"t": "Student", "df": "ν", "trim": "points cut", "ks_true": "Distance to F"},
    "many panels": {"lm": LONG, "t3": LONG, "quantile_0.9": "the upper decile"},
}


@pytest.mark.parametrize("name", STUDIES)
def test_every_file_of_the_release_keeps_its_name_and_label(name, tmp_path):
    run(name, tmp_path, labels=LABELS[name])
    report, _ = folder_report(tmp_path)
    files = {}
    for block in contents_of(report.sections):
        if isinstance(block, Table):
            files[f"tables/{file_stem(block.name)}.tex"] = latex_label(block.to_latex(name))
        else:
            files[f"figures/{file_stem(block.name)}.pdf"] = None
    assert [released[name].items() - files.items() for released in RELEASES] == [set(), set()]
