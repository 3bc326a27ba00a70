"""Searches text for patterns, on behalf of `patterns.Matcher`.

This is a script. It ends itself when a search takes too long, so it does even as an orphan.
"""

import faulthandler
import marshal
import os
import re
import sys


def _serve() -> None:
    """Answer each request with the last match's start and end and its group's, or with None."""
    while True:
        pattern, text, seconds = marshal.load(sys.stdin.buffer)
        faulthandler.dump_traceback_later(seconds, exit=True)
        compiled, last = re.compile(pattern, re.MULTILINE), None
        for found in compiled.finditer(text):
            last = found
        faulthandler.cancel_dump_traceback_later()
        marshal.dump(last and (*last.span(), *last.span(compiled.groups)), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    try:
        _serve()
    finally:
        os._exit(0)
