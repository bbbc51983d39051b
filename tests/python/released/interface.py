"""The public names, arguments and command-line options of the package that is imported."""

import argparse
import importlib
import inspect
from functools import cached_property
from unittest import mock

import sphinverse as sv
from sphinverse._cli import main

OPERATORS = ["add", "sub", "mul", "rmul", "truediv", "neg", "or", "and", "invert"]
PROTOCOLS = ["call", "len", "getitem", "iter", "contains"]
SPECIAL = {f"__{name}__" for name in OPERATORS + PROTOCOLS}
# Only the library can make these: their constructors take its private objects.
RESULTS = {"Fit", "SourceFit", "Sections", "SusceptibilityFit", "EquivalentSusceptibility"}


def parameters(function):
    """As they are written in a signature, with "*" before those that need their keyword."""
    written = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(w[0] == "*" for w in written):
            written.append("*")
        if parameter.name != "self":
            written.append(str(parameter.replace(annotation=parameter.empty)))
        if parameter.kind is parameter.POSITIONAL_ONLY and parameter.name != "self":
            written[-1] = "/" + written[-1]
    return written


def members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("sphinverse")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if name in SPECIAL or not name.startswith("_")):
        found = inspect.getattr_static(cls, name, None)
        is_method = inspect.isroutine(found) and not isinstance(found, cached_property)
        yield name, parameters(getattr(cls, name)) if is_method else "attribute"


def python_names(module=sv):
    """Each dotted name, with its parameters if it can be called."""
    names = {}
    for name in module.__all__:
        item, path = getattr(module, name), f"{module.__name__}.{name}"
        if inspect.ismodule(item):
            names |= python_names(item)
        elif inspect.isclass(item):
            plain = name in RESULTS or issubclass(item, Exception)
            names[path] = "class" if plain else parameters(item)
            names |= {f"{path}.{member}": found for member, found in members(item)}
        else:
            names[path] = parameters(item) if callable(item) else "attribute"
    return names


def resolve(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def base_classes():
    """For each public class that has any, the public and built-in classes that it derives from."""
    outer = (sv, *(item for item in map(vars(sv).get, sv.__all__) if inspect.ismodule(item)))
    public = {f"{m.__name__}.{name}": getattr(m, name) for m in outer for name in m.__all__}
    classes = {path: item for path, item in public.items() if inspect.isclass(item)}
    known = classes | {f"builtins.{c.__name__}": c for c in (ValueError, Warning, UserWarning)}
    found = {
        path: [name for name, base in known.items() if base in cls.__mro__[1:]]
        for path, cls in classes.items()
    }
    return {path: bases for path, bases in found.items() if bases}


def command_line():
    """Each command, flag and positional argument, with what it takes."""
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse_args:
        main([])
    return dict(_options(parse_args.call_args.args[0], "sphinverse"))


def _options(parser, command):
    position = 0
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, below in action.choices.items():
                yield from _options(below, f"{command} {name}")
            continue
        takes = {
            "values": 1 if action.nargs is None else action.nargs,
            "required": action.required,
            "repeats": isinstance(action, argparse._AppendAction),
            "choices": list(action.choices or ()),
            "default": None if action.default == argparse.SUPPRESS else action.default,
        }
        position += not action.option_strings
        for flag in action.option_strings or [f"argument {position}"]:
            yield f"{command} {flag}", takes
