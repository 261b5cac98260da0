"""What Feko's files share: blocks of ``#Key: value`` lines, column names and rows."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from fewfield._support import checks, text
from fewfield._support.arrays import Complexes, Reals
from fewfield._support.errors import FileError, keyword, warn
from fewfield.formats.hints import Check, Hints
from fewfield.formats.tables import assemble, units
from fewfield.formats.tables.cells import Dialect, number
from fewfield.formats.tables.rows import read_rows, require_whole_last_number
from fewfield.formats.tables.text_file import TextFile

_DIALECT = Dialect(comment="**")
_FILE_TYPE = re.compile(r'^[ \t"]{0,9}## ?file\s{1,9}type ?:(.*)', re.IGNORECASE | re.MULTILINE)
_FRAME = {"origin": (0, 0, 0), "u vector": (1, 0, 0), "v vector": (0, 1, 0)}


def _name(hint: str, value: str) -> str:
    checks.instance(hint, value, str)
    return value


HINTS: dict[str, Check] = {"configuration": _name, "request": _name}


@dataclass(frozen=True)
class FekoBlock:
    """The keys and the column names of one result, in lower case, and the place of its rows."""

    source: TextFile
    at: int
    keys: dict[str, str]
    names: list[str]
    start: int
    stop: int

    def error(self, cause: str) -> FileError:
        """An error that names the block's first line."""
        return self.source.error(cause, self.at)

    @property
    def freq_hz(self) -> float:
        """The frequency."""
        return self._positive("Frequency")

    def columns(self, axes: Sequence[str], components: Sequence[str]) -> dict[str, Reals]:
        """Every column by name, in the order of the grid, with the first axis running fastest."""
        needed = [*axes, *(f"{part}({name})" for name in components for part in ("re", "im"))]
        if missing := [name for name in needed if name not in self.names]:
            raise self.error(f"the block has no column {missing[0]!r}; export the complex E field")
        counts = [math.ceil(self._positive(f"No. of {axis.title()} Samples")) for axis in axes]
        if max(counts) > len(self.source.data):
            raise self.error(f"the file cannot hold {max(counts):g} samples; it is damaged")
        self.source.position = self.start
        rows = read_rows(self.source, _DIALECT, self.names, count=math.prod(counts), stop=self.stop)
        if surplus := next(_DIALECT.records(self.source, rows.stop, self.stop), None):
            raise self.source.error("more rows follow than the block's counts announce", surplus.at)
        columns = dict(zip(self.names, rows.values.T, strict=True))

        grid = [assemble.distinct(columns[axis]) for axis in axes]
        if (found := [len(values) for values, _ in grid]) != counts:
            raise self.error(
                f"the counts announce {' by '.join(map(str, counts))} samples in "
                f"{', '.join(axes)}, but the rows hold {' by '.join(map(str, found))}; "
                "the file was edited or damaged, so export it again"
            )
        node = np.ravel_multi_index([index for _, index in grid], counts, order="F")
        repeats = np.bincount(node)[node] > 1
        assemble.refuse(repeats, rows.error, "a later row repeats the coordinates of this one")
        order = np.argsort(node)
        return {name: column[order] for name, column in columns.items()}

    def _positive(self, key: str) -> float:
        value = number(self.keys.get(_key(key), ""))
        if value is None or value <= 0:
            raise self.error(f"the block has no line '#{key}:' with a number above zero")
        return value


def component(columns: dict[str, Reals], name: str) -> Complexes:
    """The complex values of a component such as ``etheta``."""
    return units.from_parts(columns[f"re({name})"], columns[f"im({name})"])


def file_type(source: TextFile) -> str:
    """What the file says it holds, in lower case; empty if it is not Feko's."""
    match = _FILE_TYPE.search(source.head)
    return _tidy(match[1]).lower() if match else ""


def select(source: TextFile, hints: Hints) -> list[FekoBlock]:
    """The blocks of one request, one per frequency."""
    blocks = list(_blocks(source))
    if not blocks:
        raise source.error("the file ends before its first rows; it is cut off", len(source.data))
    for hint in HINTS:
        names = [block.keys.get(f"{hint} name", "") for block in blocks]
        wanted = hints.own.get(hint, names[0] if len(set(names)) == 1 else None)
        blocks = [b for b, name in zip(blocks, names, strict=True) if name == wanted]
        if not blocks:
            listed = ", ".join(map(repr, dict.fromkeys(names)))
            raise source.error(
                f"the file's {hint}s are {listed:.300}; give {keyword(f'{hint}=')} one of them"
            )
    seen = set()
    for block in blocks:
        if block.freq_hz in seen:
            cause = f"this is a second result at {text.band(block.freq_hz)}"
            raise block.error(f"{cause}; export one mode or excitation per file")
        seen.add(block.freq_hz)
    if any(map(_is_local, blocks)):
        warn(
            "local_axes",
            f"{source.path}: the request has its own origin or axes; the field is read as listed",
        )
    require_whole_last_number(source)
    return blocks


def _is_local(block: FekoBlock) -> bool:
    for key, default in _FRAME.items():
        cells = re.findall(r"[^\s(),]+", block.keys.get(key, ""))
        if cells and tuple(map(number, cells)) != default:
            return True
    return False


def _key(words: str) -> str:
    return " ".join(re.findall(r"[a-z]+", words.lower()))


def _tidy(words: str) -> str:
    return " ".join(_DIALECT.split(words)).rstrip(",")


def _blocks(source: TextFile) -> Iterator[FekoBlock]:
    at, keys, named = 0, dict[str, str](), None
    for place, line in [*_marked_lines(source), (len(source.data), "end:")]:
        key, colon, value = line.partition(":")
        if not colon:
            # Of several lines of headings, the first has the names.
            names = named[0] if named else re.findall(r'[^\s",;]+', line.lower())
            named = names, source.line_end(place)
            continue
        if named:
            yield FekoBlock(source, at, keys, *named, place)
            keys, named = {}, None
        if not keys:
            at = place
        keys[_key(key)] = _tidy(value)
    if len(keys) > 1:
        raise source.error("this block ends before its column names; the file is cut off", at)


def _marked_lines(source: TextFile) -> Iterator[tuple[int, str]]:
    """The place and the rest of each line that starts with one #, found without reading rows."""
    end = 0
    while (mark := source.data.find(b"#", end)) >= 0:
        at = source.data.rfind(b"\n", 0, mark) + 1
        end = source.line_end(at)
        line = source.text(at, end).lstrip(' \t"')
        if line.startswith("#") and not line.startswith("##"):
            yield at, line[1:]
