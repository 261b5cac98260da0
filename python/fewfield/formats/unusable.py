"""Files that are known, and hold no complex field: what each is, and what to export instead."""

import re

from fewfield.formats.tables.text_file import TextFile

_COMPLEX = "export amplitude and phase of both components"
_KNOWN = (
    (
        r"^\W*horizontal\W+\d+\W*$",
        "an MSI/Planet pattern, which holds two cuts of gain and no phase; "
        f"{_COMPLEX} from the solver or the range",
    ),
    (
        r"mini-?numerical\s+electromagnetics|^\W*mininec\W*$",
        "MININEC output, whose table of gains holds no phase; solve the wires in NEC-2, with an "
        "RP card",
    ),
    (
        r"\A(?!.*phase).*?theta\W+angle[^\n]*\d[^\n]*\n[^\n]*phi\W+angle"
        r"|\A(?!.*phase).*?phi\W+angle[^\n]*\d[^\n]*\n[^\n]*theta\W+angle"
        r"|\A(?!.*phase).*?^\W*(?:theta\W*[/\\]\W*phi|phi\W*[/\\]\W*theta)(?:\W+\d+){3}",
        f"a matrix of powers over theta and phi, which holds no phase; {_COMPLEX}, as a table",
    ),
    (
        r"\A\s*(?:(?:cm|ce|sy)[^\n]*\n\s*)+gw[ \t,]",
        "a NEC-2 deck, and not its output; solve it with nec2c, or with fewfield sweep",
    ),
    (
        r"\A\s*(?:solid\b[^\n]*\s+facet\s|ply\s+format\s|\$meshformat\s)",
        "a mesh, which holds no field; it can be the surface of a reconstruction",
    ),
    (
        # The option line, whose words may come in any order.
        r"^[ \t]*#(?:[ \t]*(?:[kmg]?hz|[syzgh]|ri|ma|db|r[ \t]+[\d.e+]+)\b){1,4}[ \t]*(?:!|$)",
        "a Touchstone file, which holds no field; open it with skrf.Network, or for a scan of one "
        "file at each position give a table of them, or a pattern such as 'x{x_mm}_y{y_mm}.s2p'",
    ),
)
_FLAGS, _HEAD = re.MULTILINE | re.DOTALL, 6000


def refuse(source: TextFile) -> None:
    """Raise an error if a file that could not be read is one of them."""
    head = source.head[:_HEAD].lower()
    for pattern, what in _KNOWN:
        if re.search(pattern, head, _FLAGS):
            raise source.error(f"this is {what}", kind="no_field") from None
