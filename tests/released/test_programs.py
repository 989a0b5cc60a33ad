"""What worked at a release works now. The stored formats are in tests/study/test_formats.py."""

import json
import subprocess
import sys
from pathlib import Path

from tests.released.surface import surface

HERE = Path(__file__).parent


def test_no_name_argument_flag_or_option_has_gone():
    assert set(json.loads((HERE / "surface-0.1.json").read_text())) - set(surface()) == set()


def test_a_program_of_the_first_release_runs(tmp_path):
    subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, check=True)
