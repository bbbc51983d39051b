"""The `sphinverse` command: options in, one call of the library each, files and a report out."""

import importlib
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

from .. import _core
from .._support.diagnostics import SphinverseWarning
from .parsing import Parser, in_shell_terms

_BAD_INPUT = (ValueError, TypeError, OSError, MemoryError, ImportError)
_INTERRUPTED, _PIPE_CLOSED = 130, 141


def _commands() -> dict[str, ModuleType]:
    """A module here is a command if it has a SUMMARY, with EXAMPLES, add_options and run."""
    names = (found.name for found in pkgutil.iter_modules(__path__))
    modules = {name: importlib.import_module(f".{name}", __name__) for name in names}
    return {name: module for name, module in modules.items() if hasattr(module, "SUMMARY")}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, by default that of the process, and return its exit status."""
    known = _commands()
    parser = Parser(
        prog="sphinverse",
        description="Models of magnetic and gravity fields on a sphere, and their sources.",
        epilog="'sphinverse COMMAND --help' lists a command's options, with examples.",
    )
    parser.add_argument("--version", action="version", version=f"sphinverse {_core.version}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, module in known.items():
        texts = {"help": module.SUMMARY, "description": module.SUMMARY, "epilog": module.EXAMPLES}
        module.add_options(commands.add_parser(name, **texts))
    try:
        options = parser.parse_args(arguments)
    except SystemExit as stop:
        return int(stop.code or 0)

    def tell(label: str, message: object) -> None:
        text = in_shell_terms(str(message), vars(options).keys())
        print(f"sphinverse {options.command}: {label}: {text}", file=sys.stderr)

    try:
        # Warnings wait for success, so that a failure is one line.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", SphinverseWarning)
            known[options.command].run(options)
            sys.stdout.flush()
    except BrokenPipeError:
        # Python would flush the closed pipe again at exit, and complain.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except _BAD_INPUT as error:
        if isinstance(error, OSError) and error.filename:
            tell("error", f"{error.filename}: {error.strerror}")
        else:
            tell("error", error)
        return 1
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        tell("warning", message)
    return 0
