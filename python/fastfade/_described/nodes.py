# SPDX-License-Identifier: GPL-3.0-or-later
"""The values of a YAML file, each of which knows its line."""

import dataclasses
import difflib
import functools
import itertools
import os
import pathlib
import re
import warnings
from collections.abc import Callable, Sequence
from typing import NoReturn

import yaml

from .._io import typed
from .limits import MAX_DEPTH, MAX_WORK
from .syntax import compose

_MERGE_TAG = "tag:yaml.org,2002:merge"
_PLAIN_TAGS = {_MERGE_TAG} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("map", "seq", "str", "int", "float", "bool", "null", "timestamp", "value")
}
# Reading one value of the file takes about as long as filling this many cells.
_VALUE_WORK = 100
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


@dataclasses.dataclass
class Source:
    path: pathlib.Path
    work: int = 0


def folded(word: str) -> str:
    """What is left to compare of ``FFT-len``, ``CRC 32`` or ``16-QAM``."""
    return re.sub(r"(?<=\w)[-_ ](?=[^\W\d])|(?<=[^\W\d])[-_ ](?=\w)", "", typed.plain(word).lower())


class Node:
    """Nothing is ever constructed from a tag, and scalars are read from their text: so 1e6 is a
    number, and 0101 keeps its zeros."""

    def __init__(self, node: yaml.Node, name: str, source: Source, depth: int = 0) -> None:
        self._node, self.name, self.source, self._depth = node, name, source, depth
        if node.tag not in _PLAIN_TAGS:
            self.refuse(f"a description holds only plain values: remove the tag {node.tag!r:.60}")
        if depth > MAX_DEPTH:
            self.refuse(f"an alias contains itself, or values are nested over {MAX_DEPTH} deep")
        self.spend(_VALUE_WORK)

    def _child(self, node: yaml.Node, name: str) -> "Node":
        return Node(node, name, self.source, self._depth + 1)

    @property
    def line(self) -> int:
        return int(self._node.start_mark.line) + 1

    def refuse(self, reason: str) -> NoReturn:
        raise ValueError(f"{self.source.path}, line {self.line}: {reason}")

    def warn(self, doubt: str) -> None:
        warnings.warn(f"{self.source.path}, line {self.line}: {doubt}", stacklevel=1)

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
        items = [self._child(each, self.name) for each in self._node.value]
        return items[0]._spaced_numbers() if len(items) == 1 else items

    def _spaced_numbers(self) -> list["Node"]:
        """Of a list with no commas, as MATLAB and NumPy print it."""
        words = [] if self.is_list or self.is_mapping else typed.plain(self.text()).split()
        if len(words) < 2 or not all(map(typed.is_number, words)):
            return [self]
        for pair in map(" ".join, itertools.pairwise(words)):
            if typed.is_number(pair):
                self.refuse(
                    f"in {self.name}, {pair!r:.40} may be one number or two: "
                    "put commas between the numbers, and no space within one"
                )
        tag, mark = self._node.tag, self._node.start_mark
        return [self._child(yaml.ScalarNode(tag, word, mark, mark), self.name) for word in words]

    @functools.cached_property
    def _pairs(self) -> dict[str, tuple["Node", yaml.Node]]:
        """A mapping's keys and values, by folded key, with those that ``<<`` merges into it."""
        own: dict[str, tuple[Node, yaml.Node]] = {}
        merged: dict[str, tuple[Node, yaml.Node]] = {}
        for key_node, value in self._node.value if self.is_mapping else ():
            key = self._child(key_node, "a key")
            if key_node.tag == _MERGE_TAG:
                for other in self._child(value, "what << merges").items():
                    if not other.is_mapping:
                        other.expected("a mapping, or the alias of one")
                    merged = other._pairs | merged
            elif own.setdefault(folded(key.text()), (key, value))[0] is not key:
                key.refuse(f"{key.text()!r:.40} is given twice: remove one")
        return merged | own

    def fields(self, required: Sequence[str], optional: Sequence[str] = ()) -> dict[str, "Node"]:
        allowed = [*required, *optional]
        if not self.is_mapping:
            self.expected(f"a mapping with keys among {', '.join(allowed)}")
        names = {folded(name): name for name in allowed}
        found: dict[str, Node] = {}
        for word, (key, value) in self._pairs.items():
            if word not in names:
                close = difflib.get_close_matches(word, names, 1)
                cure = f"did you mean {names[close[0]]}?" if close else None
                key.refuse(
                    f"{self.name} has no key {key.text()!r:.40}: "
                    + (cure or f"it takes {', '.join(allowed)}")
                )
            found[names[word]] = self._child(value, names[word])
        if missing := [name for name in required if name not in found]:
            self.refuse(f"{self.name} needs {', '.join(missing)}")
        return found

    def field(self, name: str) -> "Node | None":
        """One value of a mapping, whatever its other keys are."""
        pair = self._pairs.get(folded(name))
        return self._child(pair[1], name) if pair else None

    def text(self, wanted: str = "one value") -> str:
        """Just as it was typed."""
        if self.is_list or self.is_mapping:
            self.expected(wanted)
        self.spend(len(self._node.value))
        return str(self._node.value)

    def plain_text(self, wanted: str = "one value") -> str:
        return typed.plain(self.text(wanted))

    def choice(self, *choices: str) -> str:
        wanted = f"{', '.join(choices[:-1])} or {choices[-1]}"
        by_word = {folded(each): each for each in choices}
        return by_word.get(folded(self.text(wanted))) or self.expected(wanted)

    def flag(self) -> bool:
        if (word := folded(self.text("true or false"))) not in _FLAGS:
            self.expected("true or false")
        return _FLAGS[word]

    def _parsed(self, parse: Callable[[str], complex], wanted: str) -> complex:
        text = self.text(wanted)
        try:
            return parse(text)
        except typed.AmbiguousError as error:
            self.refuse(f"in {self.name}, {text!r:.40} has two readings: {error!s:.120}")
        except ValueError:
            if "," in text:
                self.expected(f"{wanted} (decimals follow a point, and a list is in brackets)")
            self.expected(wanted)

    def complex_number(self, wanted: str = "a number such as -1, 4/3, 1j or 0.7-0.7j") -> complex:
        return self._parsed(typed.number, wanted)

    def _real(self, parse: Callable[[str], complex], low: float, high: float, wanted: str) -> float:
        value = self._parsed(parse, wanted)
        if value.imag or not low <= value.real <= high:
            self.expected(wanted)
        return value.real

    def number(self, low: float, high: float) -> float:
        return self._real(typed.number, low, high, f"a number from {low:g} to {high:g}")

    def hertz(self, low: float, high: float) -> float:
        return self._real(typed.hertz, low, high, f"a number from {low:g} to {high:g} Hz")

    def integer(self, low: int, high: int) -> int:
        wanted = f"a whole number from {low} to {high}"
        if (value := self._real(typed.number, low, high, wanted)) % 1:
            self.expected(wanted)
        return int(value)


def read_yaml(path: str | os.PathLike[str]) -> Node:
    source = Source(pathlib.Path(path))
    return Node(compose(source.path), "a description", source)
