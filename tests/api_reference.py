# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes docs/api.md from the signatures and docstrings of the public names.

PYTHONPATH=build/site:tests python3 tests/api_reference.py
"""

import inspect
from pathlib import Path

from release import surface

PAGE = Path(__file__).parents[1] / "docs/api.md"
INTRODUCTION = """# Python reference

Every public name of `gnuradio.fastfade`, with the first paragraph of its docstring. `help(name)`
has the rest, and the types. `tests/api_reference.py` writes this page.
"""


def summary(value):
    """Of its own docstring, and not of one that pybind11 or a base class supplies."""
    is_ours = inspect.isclass(value) or inspect.isfunction(getattr(value, "fget", value))
    text = value.__doc__ if is_ours or inspect.ismethod(value) else None
    if not text or text.startswith(f"{getattr(value, '__name__', '')}("):  # made by a dataclass
        return ""
    return " ".join(text.strip().partition("\n\n")[0].split()).replace("``", "`")


def heading(name, value):
    parameters = surface.parameters(value) if callable(value) else None
    if parameters is None:
        return f"`{name}`"
    return f"`{name}({', '.join(each for each in parameters if each != 'self')})`"


def entry(name, value):
    text = summary(value) if callable(value) else ", ".join(f"`{each}`" for each in value)
    lines = [f"### {name}", "", heading(name, value), "", text]
    members = surface.members(value) if inspect.isclass(value) else []
    described = {each: summary(getattr(value, each, None)) for each in members}
    rows = [
        f"- {heading(each, getattr(value, each))}: {text}"
        for each, text in described.items()
        if text
    ]
    if plain := [
        heading(each, getattr(value, each, None)) for each in members if not described[each]
    ]:
        rows.append(f"- {', '.join(plain)}")
    return "\n".join([*lines, *(["", *rows] if rows else [])]) + "\n"


def section_of(name, value):
    if name.startswith("theory."):
        return "Theory"
    is_block = inspect.isclass(value) and name.islower()
    return "Blocks" if is_block or "_blocks" in getattr(value, "__module__", "") else "Arrays"


def page():
    objects = surface.public_objects()
    parts = [INTRODUCTION]
    for section in ("Arrays", "Blocks", "Theory"):
        names = [name for name, value in objects.items() if section_of(name, value) == section]
        parts += [
            f"## {section}\n",
            *(entry(name, objects[name]) for name in sorted(names, key=str.lower)),
        ]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(page())
