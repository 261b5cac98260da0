"""The files of GRASP."""

from fewfield.formats.format import Format
from fewfield.formats.grasp import cut, grd, scan_geometry
from fewfield.formats.tables import frequency_blocks

FORMATS: dict[str, Format] = {
    suffix: Format(
        title,
        module.recognise,
        module.read,
        hints=("z_m", "length_unit"),
        own_hints={**frequency_blocks.HINT, **scan_geometry.HINTS},
        write=module.write,
    )
    for suffix, title, module in (("grd", "GRASP grid", grd), ("cut", "GRASP cut file", cut))
}
