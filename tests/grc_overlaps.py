# SPDX-License-Identifier: GPL-3.0-or-later
"""Lays flowgraphs out with GRC's own canvas, without a screen, and prints the blocks that overlap.

python3 grc_overlaps.py FLOWGRAPH...
"""

import itertools
import sys
from unittest import mock

import cairo
import gi
from grc_platform import load_platform

gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
from gi.repository import Gtk, Pango, PangoCairo  # noqa: E402


def text_layout(text):
    layout = Pango.Layout.new(PangoCairo.FontMap.get_default().create_context())
    layout.set_text(text, -1)
    return layout


def canvas_platform():
    """Stands in for the few widgets that the canvas makes, with every option of the view off."""
    Gtk.StyleContext.add_provider_for_screen = mock.Mock()
    Gtk.Application.get_default = mock.MagicMock()
    from gnuradio.grc.gui import Platform, canvas

    Gtk.DrawingArea = lambda: mock.Mock(create_pango_layout=text_layout)
    canvas.flowgraph.Actions.Action.get_active = lambda _: False
    canvas.flowgraph._ContextMenu = mock.Mock()
    return load_platform(kind=Platform.Platform)


def overlaps(flowgraph):
    flowgraph.rewrite()
    flowgraph.validate()
    flowgraph.update_elements_to_draw()
    flowgraph.create_labels(cairo.Context(cairo.ImageSurface(cairo.FORMAT_RGB24, 1, 1)))
    flowgraph.create_shapes()
    boxes = {block.name: list(block.get_extents()) for block in flowgraph.blocks}
    for (one, a), (other, b) in itertools.combinations(boxes.items(), 2):
        if a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]:
            yield f"{one} {a} and {other} {b}"


if __name__ == "__main__":
    platform = canvas_platform()
    for path in sys.argv[1:]:
        for pair in overlaps(platform.make_flow_graph(path)):
            print(f"{path}: {pair}")
