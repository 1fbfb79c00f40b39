import contextlib

import pytest

pytest.register_assert_rewrite("harness")

from harness import Daemon  # noqa: E402


@pytest.fixture
def daemons():
    """Makes daemons, started unless start=False, and checks after the test how each one ended."""
    with contextlib.ExitStack() as stack:

        def make(settings=None, *, start=True, **options):
            made = Daemon(settings, **options)
            stack.callback(made.close)
            return made.start() if start else made

        yield make


@pytest.fixture
def daemon(daemons):
    """A running daemon with the default settings and an empty store."""
    return daemons()
