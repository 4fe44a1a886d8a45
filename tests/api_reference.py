# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/api.md from where things are defined: flags, GRC blocks, keys and docstrings.

PYTHONPATH=build/site:tests python3 tests/api_reference.py
"""

import argparse
import importlib
import inspect
import re
import textwrap
from pathlib import Path

import yaml
from gnuradio.fastfade._cli import COMMANDS
from gnuradio.fastfade._described import keys
from release import surface

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs/api.md"
INTRODUCTION = """# Reference

[Commands](#commands), [GRC blocks](#grc-blocks), [description keys](#description-keys), and Python:
[on arrays](#python-on-arrays), [blocks](#python-blocks) and [theory](#python-theory).
`tests/api_reference.py` writes this page from the source, so `--help`, GRC's Documentation tab and
`help(name)` say the same.
"""
MOST_OPTIONS = 12  # a longer menu is left to GRC


def one_line(text):
    return " ".join(str(text).split()).replace("``", "`")


def table(titles, rows):
    lines = [titles, ["---"] * len(titles), *rows]
    cells = ([one_line(cell).replace("|", "\\|") for cell in line] for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells)


def paragraph(text):
    """Of a docstring: prose, a section such as Args, or an example."""
    title, _, rest = text.partition("\n")
    if re.search(r"^ *fastfade ", text, re.MULTILINE):
        return f"```text\n{textwrap.dedent(text)}\n```"
    if not (title.endswith(":") and rest.startswith("    ")):
        return one_line(text)
    items = [each.partition(": ") for each in re.split(r"\n(?=\S)", textwrap.dedent(rest))]
    if not all(colon for _, colon, _ in items):
        return one_line(text)
    titles = [title[:-1].replace("Args", "Argument"), ""]
    return table(titles, [(f"`{name}`", meaning) for name, _, meaning in items])


def markdown(docstring):
    return "\n\n".join(paragraph(each) for each in inspect.cleandoc(docstring).split("\n\n"))


def command(name):
    module = importlib.import_module(f"gnuradio.fastfade._cli.{name}")
    parser = argparse.ArgumentParser(add_help=False)
    module.add_arguments(parser)
    formatter = parser._get_formatter()

    def row(action):
        value = formatter._format_args(action, action.dest.upper()) if action.nargs != 0 else ""
        form = f"{', '.join(action.option_strings)} {value}".strip()
        meaning = formatter._expand_help(action) if action.help else ""
        return f"`{form}`", meaning.removesuffix(" (default: None)")  # of some Pythons

    flags = table(["Argument", ""], map(row, parser._actions))
    return f"### fastfade {name}\n\n{markdown(module.__doc__)}\n\n{flags}\n"


def grc_block(path):
    block = yaml.safe_load(path.read_text())

    def row(parameter):
        options = parameter.get("option_labels", parameter.get("options", []))
        menu = "; ".join(map(str, options)) if len(options) <= MOST_OPTIONS else ""
        default = str(parameter.get("default", ""))
        return parameter["label"], default and f"`{default}`", menu

    parameters = table(["Parameter", "Default", "Choices"], map(row, block["parameters"]))
    return f"### {block['label']}\n\n{block['documentation']}\n\n{parameters}\n"


def description_keys():
    kinds = {kind: keys.Keys({}, own) for kind, own in keys.OF_KIND.items() if own}
    mappings = {
        "Keys of the file": keys.FILE,
        "Keys of `packet`": keys.PACKET,
        "Keys of each entry in `cells`": keys.ENTRY,
        **{f"Further keys of a `{kind}` entry": own for kind, own in kinds.items()},
        **{f"`values: {{{name}: ...}}`": own for name, own in keys.SEQUENCES.items()},
    }
    for title, mapping in mappings.items():
        rows = [(f"`{key}` (needed)", meaning) for key, meaning in mapping.needed.items()]
        rows += [(f"`{key}`", meaning) for key, meaning in mapping.optional.items()]
        yield table([title, ""], rows) + "\n"


def docstring(value):
    """Its own, and not one that pybind11, a dataclass or a base class supplies."""
    is_ours = inspect.isclass(value) or inspect.isfunction(value) or inspect.ismethod(value)
    text = value.__doc__ if is_ours or isinstance(value, property) else None
    if not text or text.startswith(f"{getattr(value, '__name__', '')}("):
        return ""
    return text


def heading(name, value):
    parameters = surface.parameters(value) if callable(value) else None
    if parameters is None:
        return f"`{name}`"
    return f"`{name}({', '.join(each for each in parameters if each != 'self')})`"


def entry(name, value):
    if not callable(value):
        return f"### {name}\n\n{', '.join(f'`{each}`' for each in value)}\n"
    text = markdown(docstring(value))
    rows, plain = [], []
    for each in surface.members(value) if inspect.isclass(value) else []:
        member = getattr(value, each, None)
        if own := docstring(member):
            rows.append(f"- {heading(each, member)}: {textwrap.indent(markdown(own), '  ')[2:]}")
        elif f"| `{each}` |" not in text:
            plain.append(heading(each, member))
    rows += [f"- {', '.join(plain)}"] if plain else []
    parts = [f"### {name}", heading(name, value), text, "\n".join(rows)]
    return "\n\n".join(filter(None, parts)) + "\n"


def section_of(name, value):
    if name.startswith("theory."):
        return "theory"
    is_block = inspect.isclass(value) and name.islower()
    return "blocks" if is_block or "_blocks" in getattr(value, "__module__", "") else "on arrays"


def page():
    parts = [INTRODUCTION, "## Commands\n", *map(command, COMMANDS)]
    parts += ["## GRC blocks\n", *sorted(map(grc_block, ROOT.glob("grc/*.block.yml")))]
    parts += ["## Description keys\n", *description_keys()]
    objects = surface.public_objects()
    for section in ("on arrays", "blocks", "theory"):
        names = [name for name, value in objects.items() if section_of(name, value) == section]
        parts += [
            f"## Python {section}\n",
            *(entry(name, objects[name]) for name in sorted(names, key=str.lower)),
        ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
