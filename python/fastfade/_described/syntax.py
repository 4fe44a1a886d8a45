# SPDX-License-Identifier: GPL-3.0-or-later
"""YAML, and the slips in it that have only one reading."""

import pathlib
import re

import yaml

from .._io.typed import decoded
from .limits import MAX_FILE_BYTES

# The tab, the form feed, DOS's end of file, and Unicode's spaces, those of no width too.
_SPACES = frozenset("\t\f\x1a\xa0\u202f\u205f\u3000\ufeff").union(map(chr, range(0x2000, 0x200C)))
_TIGHT_KEY = re.compile(r"(<<|[A-Za-z][\w-]*) *:(?=\S)")
_TIGHT_ENTRY = re.compile(r"-(\{|[A-Za-z]\w* *:)")
_INDENTING_TAB = re.compile(r"^[ -]*\t[ \t]*[^\s#]", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w*(?=\s*$)", re.MULTILINE)  # as copied from a page in Markdown
_TAB_COLUMNS = 2  # as wide as the "- " that begins an entry
_FREE_TEXT_KEYS = ("name", "file", "variable")


class _Loader(yaml.SafeLoader):
    """Takes any space for a space, and needs none in ``fft_len:256`` or ``-{kind: data}``.

    PyYAML finds the structure by `peek`, and copies values by `prefix`: so they stay as typed.
    """

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._tight_colon_index = -1
        self._last_word = ""

    def check_printable(self, data: str) -> None:
        """A comment or a name may hold anything."""

    def peek(self, index: int = 0) -> str:
        character: str = self.buffer[self.pointer + index]
        return " " if character in _SPACES else character

    def forward(self, length: int = 1) -> None:
        is_tab = length == 1 and self.buffer[self.pointer] == "\t"
        super().forward(length)
        if is_tab:
            self.column += -self.column % _TAB_COLUMNS

    def check_block_entry(self) -> bool:
        is_tight = self.allow_simple_key and _TIGHT_ENTRY.match(self.buffer, self.pointer)
        return bool(super().check_block_entry() or is_tight)

    def check_value(self) -> bool:
        is_tight = self.index == self._tight_colon_index
        return bool(is_tight or super().check_value())

    def scan_plain(self) -> yaml.ScalarToken:
        key = self.possible_simple_keys.get(self.flow_level)
        may_be_key = key and key.index == self.index and self._last_word not in _FREE_TEXT_KEYS
        if may_be_key and (tight := _TIGHT_KEY.match(self.buffer, self.pointer)):
            start = self.get_mark()
            self.forward(len(tight[0]) - 1)
            self._tight_colon_index = self.index
            token = yaml.ScalarToken(tight[1], True, start, start)
        else:
            token = super().scan_plain()
        self._last_word = token.value
        return token

    def scan_flow_scalar(self, style: str) -> yaml.ScalarToken:
        self._last_word = ""
        token: yaml.ScalarToken = super().scan_flow_scalar(style)
        return token


def compose(path: pathlib.Path) -> yaml.Node:
    """The file's tree, of which nothing is constructed."""
    text = _text_of(path)
    try:
        root = yaml.compose(text, _Loader)
    except yaml.MarkedYAMLError as error:
        raise ValueError(f"{path}, {_explained(error, text)}") from None
    except (yaml.YAMLError, RecursionError, ValueError, OverflowError):
        raise ValueError(f"{path} is not a description: it must be YAML text") from None
    if not isinstance(root, yaml.Node):
        raise ValueError(f"{path} is empty: a description begins with 'format: 1'")
    return root


def _text_of(path: pathlib.Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise ValueError(f"cannot read the description {path}: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise ValueError(
            f"{path} is over {MAX_FILE_BYTES >> 20} MiB, which no description is: "
            "put large arrays into .npy files beside it"
        )
    if "\0" in (text := decoded(raw)):
        raise ValueError(f"{path} is not a description: it must be YAML text, best in UTF-8")
    return _CODE_FENCE.sub("", text)


def _explained(error: yaml.MarkedYAMLError, text: str) -> str:
    """The parser notices a fault only where it cannot go on, which may be lines later."""
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    begun = error.context_mark.line + 1 if error.context_mark else line
    context = error.context or ""
    if "simple key" in context:
        return f"line {begun}: it must be 'key: value', or a comment that begins with #"
    if "flow" in context or "quoted" in context:
        return (
            f"line {begun}: {error.problem}{f' in line {line}' * (line != begun)}. "
            "Check the commas, and that brackets and quotes are closed"
        )
    if "block" in context or "not allowed here" in str(error.problem):
        cure = "Check the indentation, and that each key has its colon, here and just above"
        if _INDENTING_TAB.search(text):
            cure = "Indent with spaces only: the width of a tab is in doubt"
        return f"line {line}: {error.problem}. {cure}"
    return f"line {line}: {', '.join(filter(None, [context, error.problem]))}"
