"""The files of HFSS."""

from fewfield.formats.format import Format
from fewfield.formats.hfss import array, ffd, fld, nfd, report
from fewfield.formats.hfss.array import read_array
from fewfield.formats.tables import frequency_blocks

__all__ = ["FORMATS", "read_array"]

FORMATS: dict[str, Format] = {
    "ffd": Format(
        "HFSS far field", ffd.recognise, ffd.read, own_hints=frequency_blocks.HINT, write=ffd.write
    ),
    "fld": Format("HFSS field export", fld.recognise, fld.read, hints=("freq_hz", "length_unit")),
    "nfd": Format(
        "HFSS near field", nfd.recognise, nfd.read, ("length_unit",), frequency_blocks.HINT
    ),
    "hfss_array": Format("HFSS array index", array.recognise, array.refuse, hints=("freq_hz",)),
    "hfss_report": Format(
        "HFSS report",
        report.recognise,
        report.read,
        hints=("angle_unit",),
        own_hints=frequency_blocks.HINT,
    ),
}
