"""Bar charts side by side, as one SVG that reads on a light or a dark page."""

from collections.abc import Mapping
from html import escape

LABELS, PANEL, ROW, TOP = 220, 210, 26, 66
OURS, OTHERS, INK = "#0b6bcb", "#a9b1ba", "#1f2328"


def bars(title: str, panels: Mapping[str, Mapping[str, float]], highlight: str) -> str:
    """Every panel has the same scale. Names that start with `highlight` stand out."""
    names = list(dict.fromkeys(name for values in panels.values() for name in values))
    scale = (PANEL - 50) / max(value for values in panels.values() for value in values.values())
    width, height = LABELS + PANEL * len(panels), TOP + ROW * len(names) + 12
    shapes = [f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>']
    shapes.append(_text(16, 26, title, 'font-size="15" font-weight="600"'))
    for column, heading in enumerate(panels):
        shapes.append(_text(LABELS + PANEL * column, TOP - 10, heading, 'font-weight="600"'))
    for row, name in enumerate(names):
        y, is_ours = TOP + ROW * row, name.startswith(highlight)
        weight = f'font-weight="{600 if is_ours else 400}"'
        shapes.append(_text(LABELS - 10, y + 16, name, f'text-anchor="end" {weight}'))
        for column, values in enumerate(panels.values()):
            x, length = LABELS + PANEL * column, values[name] * scale
            colour = OURS if is_ours else OTHERS
            shapes.append(
                f'<rect x="{x}" y="{y + 3}" width="{length:.1f}" height="18" fill="{colour}"/>'
            )
            shapes.append(_text(x + length + 5, y + 16, f"{values[name]:.1f}", weight))
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
        f' role="img" font-family="Helvetica, Arial, sans-serif" font-size="13" fill="{INK}">\n'
        f"<title>{escape(title)}</title>\n" + "\n".join(shapes) + "\n</svg>\n"
    )


def _text(x: float, y: float, text: str, attributes: str) -> str:
    return f'<text x="{x:.1f}" y="{y}" {attributes}>{escape(text)}</text>'
