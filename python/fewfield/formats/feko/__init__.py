"""The files of Feko."""

from fewfield.formats.feko import efe, ffe, out
from fewfield.formats.feko.blocks import HINTS
from fewfield.formats.format import Format

FORMATS = {
    "ffe": Format("Feko far field", ffe.recognise, ffe.read, own_hints=HINTS, write=ffe.write),
    "efe": Format("Feko near field", efe.recognise, efe.read, own_hints=HINTS),
    "feko_out": Format("Feko listing", out.recognise, out.read, (), {"request": HINTS["request"]}),
}
