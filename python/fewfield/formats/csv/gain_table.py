"""The calibration table of a standard antenna."""

import re
from pathlib import Path

import numpy as np

from fewfield._support.arrays import Reals
from fewfield.formats.csv.column_names import meaning
from fewfield.formats.csv.csv_header import COMMENT, DELIMITERS, Header
from fewfield.formats.csv.table_values import Table
from fewfield.formats.hints import Hints
from fewfield.formats.tables.cells import Dialect
from fewfield.formats.tables.text_file import TextFile


def read_gain_table(path: Path) -> tuple[Reals, Reals, Reals]:
    """Frequencies in hertz, gains in dBi, and their uncertainties in dB, or zeros."""
    source = TextFile(path)
    for at, line in source.head_lines():
        for delimiter in DELIMITERS:
            titles = (dialect := Dialect(delimiter, COMMENT)).split(line.removeprefix(COMMENT))
            if delimiter is None:
                titles = re.findall(r"\S+(?: [(\[]\S+)?", " ".join(titles))
            spreads = [i for i, t in enumerate(titles) if "uncertain" in t.lower()]
            gains = [
                i
                for i, t in enumerate(titles)
                if re.search("gain|dbi", t.lower()) and i not in spreads
            ]
            if not gains or not any(
                (meaning(t) or [""])[0] == "freq" for i, t in enumerate(titles) if i not in gains
            ):
                continue
            header = Header(source, at, source.line_end(at), dialect, titles)
            if len(gains) > 1 or "db" not in titles[gains[0]].lower():
                raise header.error("it needs one column of gain, named with its unit: Gain (dBi)")
            columns = [header.rows([place])[0][:, 0] for place in gains + spreads[:1]]
            freq_hz = Table(header, Hints(), {}, ["freq"])["freq"]
            return freq_hz, columns[0], columns[1] if spreads else np.zeros(len(freq_hz))
    raise source.error("a table of gain needs a header such as 'Frequency (GHz),Gain (dBi)'")
