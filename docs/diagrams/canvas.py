"""A white page to draw on, in tenths of an inch from its lower left corner."""

from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, FancyBboxPatch
from matplotlib.path import Path

INK, GREY, LINE, PAPER = "#1f2933", "#5f6b7a", "#c9d1da", "#f4f6f9"
BLUE, ORANGE, GREEN = "#1b6cb5", "#d9690a", "#13876a"
PALE = {BLUE: "#dcebf8", ORANGE: "#fde9d6", GREEN: "#d8f1e9", GREY: PAPER, INK: "#e1e5ea"}


class Canvas:
    def __init__(self, width, height):
        self.figure = Figure((width / 10, height / 10), facecolor="white")
        self.axes = self.figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
        self.axes.set_axis_off()

    def text(self, x, y, words, color=INK, size=10, ha="center", va="center", **style):
        self.axes.text(x, y, words, color=color, size=size, ha=ha, va=va, linespacing=1.35, **style)

    def title(self, x, y, words, color=INK, **style):
        self.text(x, y, words, color, 10.5, weight="bold", **style)

    def note(self, x, y, words, color=GREY, **style):
        self.text(x, y, words, color, 9, **style)

    def box(self, x, y, width, height, fill=PAPER, edge=LINE, radius=0.8, **style):
        """Draw a rounded box around the point (x, y)."""
        corner, shape = (x - width / 2, y - height / 2), f"round,pad=0,rounding_size={radius}"
        self.axes.add_patch(FancyBboxPatch(corner, width, height, shape, fc=fill, ec=edge, **style))

    def dot(self, x, y, color, filled=True, radius=0.55):
        fill = color if filled else "white"
        self.axes.add_patch(Circle((x, y), radius, fc=fill, ec=color, lw=1.1, zorder=3))

    def line(self, *points, color=LINE, **style):
        self.axes.plot(*zip(*points, strict=True), **{"color": color, "lw": 1} | style)

    def arrow(self, *points, color=INK, heads="-|>", curved=False):
        """Draw an arrow through the points, or a Bezier curve with four of them."""
        path = Path(points, [Path.MOVETO, *[Path.CURVE4] * 3] if curved else None)
        style = {"arrowstyle": heads, "mutation_scale": 11, "lw": 1.2, "zorder": 2}
        self.axes.add_patch(FancyArrowPatch(path=path, color=color, **style))
