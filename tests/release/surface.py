# SPDX-License-Identifier: GPL-3.0-or-later
"""The public Python names, flags and GRC parameters of the build that is on the path."""

import argparse
import inspect
from unittest import mock

import yaml
from gnuradio import fastfade
from gnuradio.fastfade import theory
from gnuradio.fastfade._cli import main

COMMANDS = ("tx", "rx", "demo", "simulate", "reproduce", "bench")


def public_objects():
    """By name. `theory` is the one public submodule."""
    own = {
        f"theory.{name}": value
        for name, value in vars(theory).items()
        if getattr(value, "__module__", "") == theory.__name__ and name[0] != "_"
    }
    return {name: getattr(fastfade, name) for name in fastfade.__all__} | own


def members(cls):
    """Those that it does not inherit from GNU Radio or Python."""
    ours = [each for each in cls.__mro__ if "fastfade" in each.__module__]
    names = [name for each in ours for name in (*vars(each), *getattr(each, "__annotations__", ()))]
    return sorted({name for name in names if name[0] != "_"})


def parameters(function):
    """As they are written, such as ["grid", "*", "size=3"]. None where there is no signature."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):
        return None
    written = []
    for each in signature.parameters.values():
        if each.kind == each.KEYWORD_ONLY and not any(text[0] == "*" for text in written):
            written.append("*")
        written.append(str(each.replace(annotation=each.empty)))
    return written


def python():
    found = {}
    for name, value in public_objects().items():
        found[name] = parameters(value)
        for member in members(value) if inspect.isclass(value) else ():
            found[f"{name}.{member}"] = parameters(getattr(value, member, None))
    return found


def flags(command):
    """Of each flag or positional argument, its choices and whether it must be given."""
    spy = mock.patch.object(
        argparse.ArgumentParser, "parse_known_args", autospec=True, side_effect=SystemExit
    )
    with spy as parse:
        try:
            main([command])
        except SystemExit:
            parser = parse.call_args.args[0]
    if parser._subparsers:  # as in release 0.1.0, which parsed from the top
        parser = parser._subparsers._group_actions[0].choices[command]
    positions = iter(range(len(parser._actions)))
    return {
        name: {"required": action.required, "choices": action.choices and list(action.choices)}
        for action in parser._actions
        for name in action.option_strings or [f"argument {next(positions)}"]
    }


def grc(folder):
    """Of each block, the options of its parameters, and its ports as connections name them."""

    def ports(entries):
        streams = iter(range(len(entries)))
        return [
            each["id"] if each.get("domain") == "message" else str(next(streams))
            for each in entries
        ]

    blocks = [yaml.safe_load(path.read_text()) for path in sorted(folder.glob("*.block.yml"))]
    return {
        block["id"]: {
            "parameters": {each["id"]: each.get("options", []) for each in block["parameters"]},
            "inputs": ports(block.get("inputs", [])),
            "outputs": ports(block.get("outputs", [])),
        }
        for block in blocks
    }
