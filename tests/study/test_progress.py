import io
import sys
from unittest.mock import Mock

import pytest
from rich.console import Console

from gldbench.study import progress
from gldbench.study.progress import State, progress_display
from tests.study.support import wait_until


@pytest.fixture
def screen(monkeypatch):
    """Sets the kind of console, and gives what is written to it."""

    def of_kind(**kind):
        console = Console(file=io.StringIO(), width=100, **kind)
        monkeypatch.setattr(progress, "Console", lambda stderr: console)
        monkeypatch.setattr(progress, "_SECONDS_BETWEEN_UPDATES", 0.01)
        return console.file.getvalue

    return of_kind


def test_a_terminal_shows_the_state_while_the_run_waits(screen):
    text = screen(force_terminal=True)
    with progress_display("[mine]", lambda: State(1200, 300, 65.0)):
        wait_until(lambda: "1,200 of 1,500 fits, ETA 0:01:05" in text())
    assert "[mine]" in text()


def test_a_log_hears_of_compilation_once(screen):
    text, state = screen(), Mock(return_value=State(0, 9, compiling=True))
    with progress_display("mine", state):
        wait_until(lambda: state.call_count > 3)
    assert text() == "mine: 0 of 9 fits, compiling on first use\n"


def test_a_notebook_gets_one_bar_that_is_updated(screen, monkeypatch):
    screen(force_jupyter=True)
    monkeypatch.setitem(sys.modules, "IPython.display", ipython := Mock())
    with progress_display("<mine>", lambda: State(3, 1, 2.0)):
        pass
    ipython.display.assert_called_once()
    html = ipython.display.return_value.update.call_args.args[0]["text/html"]
    assert html == '<progress value="3" max="4"></progress> &lt;mine&gt;: 3 of 4 fits, ETA 0:00:02'
