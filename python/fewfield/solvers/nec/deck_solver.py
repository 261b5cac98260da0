"""A template of a NEC-2 deck as a solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fewfield.solvers.external.run_folder import digest, run_folder
from fewfield.solvers.external.template import Template, encode
from fewfield.solvers.nec.deck import Deck
from fewfield.solvers.nec.engine import pynec
from fewfield.surrogates.response import Response


@dataclass(frozen=True)
class DeckSolver:
    """Fills a deck and solves it in PyNEC. The parameter ``freq_hz`` replaces its FR cards.

    Parameters
    ----------
    template : Template
    root : Path, optional
        Under it, the deck of each run is kept in a folder.
    z0_ohm : float
    """

    template: Template
    root: Path | None = None
    z0_ohm: float = 50.0

    @property
    def label(self) -> str:
        """Changes with whatever changes the results."""
        return digest("deck", self.template.text, self.z0_ohm)

    @property
    def names(self) -> frozenset[str]:
        """The parameters that it answers to."""
        return self.template.names | {"freq_hz"}

    def rehearse(self, parameters: Mapping[str, float]) -> None:
        """Raise what a solve would raise before it began."""
        pynec()
        Deck(self.template.fill(parameters), self.template.where, parameters.get("freq_hz"))

    def __call__(self, /, **parameters: float) -> Response:
        """Solve one design."""
        text = self.template.fill(parameters)
        if self.root:
            folder = run_folder(self.root, self.label, parameters)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "deck.nec").write_bytes(encode(text))
        return Deck(text, self.template.where, parameters.get("freq_hz")).solve(self.z0_ohm)
