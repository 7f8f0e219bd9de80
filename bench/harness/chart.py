"""Bar charts of ratios side by side, as one SVG that reads on a light or a dark page."""

from collections.abc import Mapping
from html import escape

LABELS, PANEL, ROW, TOP = 215, 290, 24, 66
AHEAD, BEHIND, INK = "#0b6bcb", "#a9b1ba", "#1f2328"


def ratios(title: str, panels: Mapping[str, Mapping[str, float]]) -> str:
    """Every panel has the same scale, from 0, and a line at 1."""
    names = list(next(iter(panels.values())))
    scale = (PANEL - 60) / max(1, *(value for one in panels.values() for value in one.values()))
    bottom = TOP + ROW * len(names)
    width, height = LABELS + PANEL * len(panels), bottom + 30
    shapes = [f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>']
    shapes.append(_text(16, 26, title, 'font-size="15" font-weight="600"'))
    for row, name in enumerate(names):
        shapes.append(_text(LABELS - 10, TOP + ROW * row + 16, name, 'text-anchor="end"'))
    for column, (heading, values) in enumerate(panels.items()):
        x = LABELS + PANEL * column
        shapes.append(_text(x, TOP - 10, heading, 'font-weight="600"'))
        for row, name in enumerate(names):
            y, length = TOP + ROW * row, values[name] * scale
            colour = AHEAD if round(values[name], 2) >= 1 else BEHIND
            shapes.append(
                f'<rect x="{x}" y="{y + 3}" width="{length:.1f}" height="18" fill="{colour}"/>'
            )
            shapes.append(_text(x + max(length, scale) + 5, y + 16, f"{values[name]:.2f}"))
        shapes.append(f'<path d="M{x + scale:.1f} {TOP}V{bottom + 4}" stroke="{INK}"/>')
        shapes.append(_text(x + scale, bottom + 18, "1", 'text-anchor="middle"'))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
        f' role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">\n'
        f"<title>{escape(title)}</title>\n" + "\n".join(shapes) + "\n</svg>\n"
    )


def _text(x: float, y: float, text: str, attributes: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y}" {attributes}>{escape(text)}</text>'
