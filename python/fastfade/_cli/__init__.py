# SPDX-License-Identifier: GPL-3.0-or-later
"""The `fastfade` command.

Each command is a module of this package with `add_arguments(parser)` and `run(args)`. The first
line of its docstring is its summary. ValueError and OSError end it with exit status 2, and
KeyboardInterrupt, whose text says how far it came, with 130. SIGTERM raises that too.
"""

import argparse
import importlib
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from .. import _native
from . import _interrupt

COMMANDS: tuple[str, ...] = (
    # In the order in which --help lists them.
    "tx",
    "rx",
    "describe",
    "channel",
    "demo",
    "simulate",
    "reproduce",
    "bench",
)


def _version() -> str:
    path = Path(_native.__file__).with_name("commit.txt")  # which the build writes
    commit = path.read_text().strip() if path.exists() else "unknown"
    return f"fastfade {_native.version} (commit {commit})"


def _parse(arguments: list[str], commands: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="fastfade", description="The OFDM receiver for things that move fast."
    )
    parser.add_argument("--version", action="version", version=_version())
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name in commands:
        module = importlib.import_module(f".{name}", __name__)
        description = module.__doc__ or ""
        subparser = subparsers.add_parser(
            name,
            help=description.partition("\n")[0],
            description=description,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        module.add_arguments(subparser)
        subparser.set_defaults(_run=module.run)
        if arguments[:1] == [name]:  # which lets flags stand between its files
            return subparser.parse_intermixed_args(arguments[1:])
    return parser.parse_args(arguments)


def _explain(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    return str(error)


def main(argv: Sequence[str] | None = None) -> int:
    """Without `argv` it is the whole process, and keeps charge of the signals until that ends."""
    arguments = list(sys.argv[1:] if argv is None else argv)
    # Only the chosen command is imported: the others may need Matplotlib, SciPy or Dask.
    chosen = [name for name in arguments[:1] if name in COMMANDS]
    name = " ".join(["fastfade", *chosen])
    try:
        args = _parse(arguments, chosen or COMMANDS)
        with _interrupt.raising(until_exit=argv is None), warnings.catch_warnings():
            warnings.showwarning = lambda text, *_, **__: print(  # without our file and line
                f"{name}: warning: {text}", file=sys.stderr
            )
            return int(args._run(args))
    except BrokenPipeError:  # the reader has seen enough, as `head` has after ten lines
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except (ValueError, OSError) as error:
        print(f"{name}: {_explain(error)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt as interrupt:
        print(": ".join([name, "interrupted", *interrupt.args]), file=sys.stderr)
        return _interrupt.STATUS
