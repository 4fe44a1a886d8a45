# SPDX-License-Identifier: GPL-3.0-or-later
"""The values of a YAML file, each of which knows its line."""

import dataclasses
import difflib
import math
import os
import pathlib
from collections.abc import Sequence
from typing import NoReturn

import yaml

from .limits import MAX_FILE_BYTES, MAX_WORK

_PLAIN_TAGS = {
    f"tag:yaml.org,2002:{name}"
    for name in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp")
}
# Reading one value of the file takes about as long as filling this many cells.
_VALUE_WORK = 100


@dataclasses.dataclass
class Source:
    path: pathlib.Path
    work: int = 0


class Node:
    """Nothing is ever constructed from a tag, and scalars are read from their text: so 1e6 is a
    number, and 0101 keeps its zeros."""

    def __init__(self, node: yaml.Node, name: str, source: Source) -> None:
        self._node, self.name, self.source = node, name, source
        if node.tag not in _PLAIN_TAGS:
            self.refuse(f"a description holds only plain values: remove the tag {node.tag:.60}")
        self.spend(_VALUE_WORK)

    def refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"{self.source.path}, line {self._node.start_mark.line + 1}: {reason}")

    def expected(self, wanted: str) -> NoReturn:
        found = (
            "a list"
            if self.is_list
            else "a mapping"
            if self.is_mapping
            else f"{self._node.value!r:.40}"
        )
        self.refuse(f"{self.name} must be {wanted}, not {found}")

    def spend(self, cells: int) -> None:
        """Aliases let a small file ask for any amount of work."""
        self.source.work += cells
        if self.source.work > MAX_WORK:
            self.refuse("the entries up to here cover too many cells: put them into one .npy file")

    @property
    def is_list(self) -> bool:
        return isinstance(self._node, yaml.SequenceNode)

    @property
    def is_mapping(self) -> bool:
        return isinstance(self._node, yaml.MappingNode)

    def items(self) -> list["Node"]:
        """Those of a list. Anything else is a list of one."""
        if not self.is_list:
            return [self]
        return [Node(each, self.name, self.source) for each in self._node.value]

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Node"]:
        allowed = [*required, *optional]
        if not self.is_mapping:
            self.expected(f"a mapping with keys among {', '.join(allowed)}")
        found: dict[str, Node] = {}
        for key_node, value in self._node.value:
            key = Node(key_node, "a key", self.source)
            name = key.text()
            if name not in allowed:
                close = difflib.get_close_matches(name, allowed, 1)
                cure = f"did you mean {close[0]}?" if close else f"it takes {', '.join(allowed)}"
                key.refuse(f"{self.name} has no key {name!r:.40}: {cure}")
            if name in found:
                key.refuse(f"{name} is given twice: remove one")
            found[name] = Node(value, name, self.source)
        if missing := [name for name in required if name not in found]:
            self.refuse(f"{self.name} needs {', '.join(missing)}")
        return found

    def field(self, name: str) -> "Node | None":
        """One value of a mapping, whatever its other keys are."""
        for key, value in self._node.value if self.is_mapping else ():
            if key.value == name:
                return Node(value, name, self.source)
        return None

    def text(self, wanted: str = "one value") -> str:
        if self.is_list or self.is_mapping:
            self.expected(wanted)
        self.spend(len(self._node.value))
        return str(self._node.value)

    def choice(self, *choices: str) -> str:
        wanted = f"{', '.join(choices[:-1])} or {choices[-1]}"
        if self.text(wanted) not in choices:
            self.expected(wanted)
        return self.text()

    def flag(self) -> bool:
        return self.choice("true", "false", "True", "False").lower() == "true"

    def complex_number(self, wanted: str = "a number such as -1, 4/3, 1j or 0.7-0.7j") -> complex:
        top, slash, bottom = self.text(wanted).replace(" ", "").partition("/")
        try:
            value = complex(top) / (float(bottom) if slash else 1)
        except (ValueError, ZeroDivisionError):
            self.expected(wanted)
        if not math.isfinite(value.real + value.imag):
            self.expected(wanted)
        return value

    def number(self, low: float, high: float) -> float:
        wanted = f"a number from {low:g} to {high:g}"
        value = self.complex_number(wanted)
        if value.imag or not low <= value.real <= high:
            self.expected(wanted)
        return value.real

    def integer(self, low: int, high: int) -> int:
        wanted = f"a whole number from {low} to {high}"
        value = self.complex_number(wanted)
        if value.imag or value.real % 1 or not low <= value.real <= high:
            self.expected(wanted)
        return int(value.real)


def read_yaml(path: str | os.PathLike[str]) -> Node:
    source = Source(pathlib.Path(path))
    try:
        with source.path.open("rb") as file:
            text = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the description {source.path}: {error.strerror}") from None
    if len(text) > MAX_FILE_BYTES:
        raise ValueError(
            f"{source.path} is over {MAX_FILE_BYTES >> 20} MiB, which no description is: "
            "put large arrays into .npy files beside it"
        )
    try:
        root = yaml.compose(text, yaml.SafeLoader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise ValueError(
            f"{source.path}, line {line}: {error.problem}. Check the indentation (spaces only), "
            "and that brackets and quotes are closed"
        ) from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise ValueError(f"{source.path} is not a description: it must be YAML text") from None
    if root is None:
        raise ValueError(f"{source.path} is empty: a description begins with 'format: 1'")
    return Node(root, "a description", source)
