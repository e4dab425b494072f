"""The `fzn-fcsp` command, which is also `python -m fzn_fcsp`."""

import os
import signal
import sys
from importlib.metadata import files
from pathlib import Path
from typing import NoReturn

from . import _native


def script() -> Path:
    """Where the installation has put the command, for MiniZinc to call."""
    installed = (Path(file.locate()).resolve() for file in files("fzn-fcsp") or [] if file.stem == "fzn-fcsp")
    return next(installed, Path(sys.argv[0]).resolve())


def main() -> NoReturn:
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    path = script() if sys.argv[1:2] == ["register"] else Path(sys.argv[0])
    # The solver's threads may still run, and have nothing to clean up.
    os._exit(_native.main(path, sys.argv[1:]))


if __name__ == "__main__":
    main()
