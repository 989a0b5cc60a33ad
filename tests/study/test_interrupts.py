import signal
from contextlib import suppress

import pytest

from gldbench.study.workers.interrupts import remembered_interrupt


def test_a_swallowed_ctrl_c_is_raised_again():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with remembered_interrupt() as check:
            check()
            with suppress(KeyboardInterrupt):
                signal.raise_signal(signal.SIGINT)
            with pytest.raises(KeyboardInterrupt):
                check()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
