"""Whatever a user of the release could write still means the same. Additions are welcome."""

import json
from pathlib import Path

import pytest

from released.interface import command_line, python_names, resolve

# These defaults are the library's best advice, which improves. The released values stay valid.
FREE_DEFAULTS = {
    ("sphinverse.fit", "criterion"),
    ("sphinverse.moments.MapEstimator", "background"),
}
FREE_FLAG_DEFAULTS = {"sphinverse fit --criterion", "sphinverse fit --external-degree"}
WIDER_COUNTS = {1: ["?", "+", "*"], "?": ["*"], "+": ["*"]}


def recorded(name):
    return json.loads(Path(__file__).with_name(f"{name}.json").read_text("utf-8"))


def split(parameters):
    """The names that a position can fill, and the default of each name: "" if it has none."""
    names = [written.partition("=")[0] for written in parameters]
    end = next((i for i, name in enumerate(names) if name.startswith("*")), len(names))
    defaults = dict(written.partition("=")[::2] for written in parameters if written != "*")
    return names[:end], defaults


def broken_calls(path, then, now):
    if now is None:
        yield "is gone"
    elif isinstance(then, str) or isinstance(now, str):
        if then not in (now, "class"):
            yield f"was {then} and is {now}"
    else:
        (old_order, old), (new_order, new) = split(then), split(now)
        gathers = any(name[0] == "*" and name[1] != "*" for name in old)
        if new_order[: None if gathers else len(old_order)] != old_order:
            yield f"took {old_order} by position, and takes {new_order}"
        for name, default in old.items():
            if name not in new:
                yield f"has lost {name}"
            elif default and not new[name]:
                yield f"now requires {name}"
            elif default and default != new[name] and (path, name) not in FREE_DEFAULTS:
                yield f"had {name}={default} and has {name}={new[name]}"
        for name, default in new.items():
            if name not in old and not default and not name.startswith("*"):
                yield f"requires the new argument {name}"


def broken_options(flag, then, now):
    if now is None:
        yield "is gone"
        return
    if now["values"] not in (then["values"], *WIDER_COUNTS.get(then["values"], ())):
        yield f"took {then['values']} values and takes {now['values']}"
    if now["required"] and not then["required"]:
        yield "is now required"
    if then["repeats"] and not now["repeats"]:
        yield "can no longer be repeated"
    if now["choices"] and not (then["choices"] and set(then["choices"]) <= set(now["choices"])):
        yield f"takes only {now['choices']}"
    if json.loads(json.dumps(now["default"])) != then["default"] and flag not in FREE_FLAG_DEFAULTS:
        yield f"had the default {then['default']} and has {now['default']}"


def faults(judge, then, now):
    return [f"{key} {fault}" for key in then for fault in judge(key, then[key], now.get(key))]


def test_every_name_and_argument_is_kept():
    assert faults(broken_calls, recorded("names"), python_names()) == []


def test_classes_keep_their_bases():
    pairs = [(path, base) for path, bases in recorded("bases").items() for base in bases]
    assert [pair for pair in pairs if not issubclass(*map(resolve, pair))] == []


def test_every_command_and_flag_is_kept():
    then, now = recorded("commands"), command_line()
    assert faults(broken_options, then, now) == []
    commands = {tuple(flag.split()[:2]) for flag in then}
    added = [flag for flag in now if flag not in then and tuple(flag.split()[:2]) in commands]
    assert [flag for flag in added if now[flag]["required"]] == []


@pytest.mark.parametrize(
    ("now", "kept"),
    [
        ("a b=1 * c=2", True),
        ("a=0 b=1 c=2 d=3 * e=4", True),
        ("a * b=1 c=2", False),
        ("a d=3 b=1 * c=2", False),
        ("x b=1 * c=2", False),
        ("/a b=1 * c=2", False),
        ("a b=5 * c=2", False),
        ("a b * c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_only_compatible_signatures_pass(now, kept):
    assert kept == (not list(broken_calls("f", ["a", "b=1", "*", "c=2"], now.split())))
