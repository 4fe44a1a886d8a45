# SPDX-License-Identifier: GPL-3.0-or-later
"""Users' text, such as a file's name, kept from being taken for anything but text."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """With escapes for control characters, and for the bytes of a name that is not UTF-8."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def for_plot(text: str) -> str:
    """Matplotlib reads what lies between dollar signs as mathematics."""
    return printable(text).replace("$", r"\$")


def for_spreadsheet(text: str) -> str:
    """An apostrophe keeps a cell from being run as a formula."""
    text = printable(text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
