"""One HTML page that holds its own pictures and needs nothing else."""

import base64
import html
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from fewfield._support import files
from fewfield._version import __version__
from fewfield.cli.terminal import one_line

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f23; background: #fff;
       max-width: 68rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.6rem }
h2 { font-size: 1.15rem; margin-top: 2rem; border-bottom: 2px solid #0072B2; break-after: avoid }
.table { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.4rem .2rem 0;
         border-bottom: 1px solid #e1e4e8; overflow-wrap: break-word }
th { font-weight: 600; white-space: nowrap }
td { min-width: 6rem }
.warning { background: #fff4e5; border-left: 4px solid #D55E00; padding: .4rem .8rem }
figure { margin: 1rem 0; break-inside: avoid }
img { max-width: 100% }
figcaption, footer { color: #57606a; font-size: .9rem }
footer { margin-top: 2rem }
"""


class Page:
    """A page that grows downwards. All that it is given is text, never markup."""

    def __init__(self, title: str) -> None:
        self._title, self._parts = title, [_tag("h1", title)]

    def heading(self, text: str) -> None:
        """Start a section."""
        self._parts.append(_tag("h2", text))

    def paragraph(self, text: str, *, warning: bool = False) -> None:
        """Add plain text."""
        self._parts.append(_tag("p", text, ' class="warning"' * warning))

    def table(self, rows: Iterable[Sequence[object]], heading: Sequence[str] = ()) -> None:
        """Add a table whose first column names its rows."""
        lines = ["".join(_tag("th", name) for name in heading)] if heading else []
        lines += [_tag("th", name) + "".join(_tag("td", c) for c in rest) for name, *rest in rows]
        body = "\n".join(f"<tr>{line}</tr>" for line in lines)
        self._parts.append(f'<div class="table"><table>\n{body}\n</table></div>')

    def picture(self, figure: "Figure", caption: str) -> None:
        """Add a figure as a PNG."""
        buffer = io.BytesIO()
        figure.savefig(buffer, format="png", dpi=110, metadata={"Software": None})
        data = base64.b64encode(buffer.getvalue()).decode()
        image = f'<img alt="{_escaped(caption)}" src="data:image/png;base64,{data}">'
        self._parts.append(f"<figure>{image}{_tag('figcaption', caption)}</figure>")

    def write(self, path: Path) -> None:
        """Write the page whole or not at all."""
        lines = [
            '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            _tag("title", self._title),
            f"<style>{_STYLE}</style>\n</head>\n<body>",
            *self._parts,
            _tag("footer", f"fewfield {__version__}"),
            "</body>\n</html>\n",
        ]
        with files.atomic(path) as scratch:
            scratch.write_text("\n".join(lines), encoding="utf-8")


def _escaped(text: object) -> str:
    return html.escape(one_line(text))


def _tag(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{_escaped(text)}</{name}>"
