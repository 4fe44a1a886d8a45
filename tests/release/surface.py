# SPDX-License-Identifier: GPL-3.0-or-later
"""What the build on the path offers: names, flags, GRC parameters, and descriptions' meaning."""

import argparse
import inspect
from unittest import mock

import numpy as np
import yaml
from gnuradio import fastfade
from gnuradio.fastfade import theory
from gnuradio.fastfade._cli import main

KEPT_SAMPLES = 400  # of a described frame: several of each symbol, and every cell shows in those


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
    if parser._subparsers:  # as in release baff5b4, which parsed from the top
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


def samples(description):
    """Some of those of a full frame, evenly spaced."""
    waveform = fastfade.Waveform.load(description)
    payload = bytes(n * n % 251 for n in range(waveform.max_payload_bytes))
    frame = fastfade.modulate(payload, waveform)
    return frame[np.linspace(0, frame.size - 1, KEPT_SAMPLES).astype(int)]


def facts(description):
    waveform = fastfade.Waveform.load(description)
    names = ("name", "sample_rate", "continuous", "crc", "frame_len", "max_payload_bytes")
    return {name: getattr(waveform, name) for name in names}
