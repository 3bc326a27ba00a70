"""Small scripts that stand in for simulators."""

import os
import sys
import textwrap

import pytest

from tests.driver.support import is_gone, logged, wait_until

PYTHON = [sys.executable, "-I", "-S"]

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs sh and POSIX signals")

# A launcher with a child, an orphan, and on Linux a daemon that ignores SIGTERM. It logs their
# ids to the file in $1 once all have started, and then waits.
FAMILY = """
    sleep 600 & echo $! > ids
    (sleep 600 & echo $! >> ids)
    if [ "$(uname)" = Linux ]; then
        (trap '' TERM; setsid sleep 600 & echo $! >> ids)
    fi
    echo $$ >> ids
    cat ids >> "$1"
    wait
"""
FAMILY_SIZE = 4 if sys.platform == "linux" else 3


def python(code, *arguments):
    return [*PYTHON, "-c", textwrap.dedent(code), *arguments]


def sh(code, *arguments):
    return ["sh", "-c", textwrap.dedent(code), "sh", *map(str, arguments)]


def wait_for_families(path, count=1):
    wait_until(lambda: len(logged(path)) >= count * FAMILY_SIZE)


def wait_until_all_gone(path):
    assert logged(path)
    wait_until(lambda: all(map(is_gone, logged(path))))
