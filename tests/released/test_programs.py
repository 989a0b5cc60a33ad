"""What worked at a release works now. The stored formats are in tests/study/test_formats.py."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import surface

HERE = Path(__file__).parent


@pytest.mark.parametrize("release", ["0.1", "0.2", "0.3", "0.4"])
def test_no_name_argument_flag_or_option_has_gone(release):
    released = json.loads((HERE / f"surface-{release}.json").read_text())
    assert set(released) - set(surface()) == set()


@pytest.mark.parametrize("program", ["program_0_1.py", "program_0_2.py", "program_0_3.py"])
def test_a_program_of_each_release_runs(tmp_path, program):
    subprocess.run([sys.executable, HERE / program], cwd=tmp_path, check=True)
