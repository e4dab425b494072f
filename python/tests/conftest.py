import signal

import pytest


@pytest.fixture(autouse=True)
def handle_interrupts():
    """CP-SAT leaves Ctrl-C to the system once it has run, which would end the tests that raise it."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
