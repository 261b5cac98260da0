"""A template of a NEC-2 deck as a solver."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from fewfield.solvers.external.run_folder import digest, run_folder
from fewfield.solvers.external.template import Template, encode
from fewfield.solvers.nec.deck import Deck
from fewfield.solvers.nec.deck_cards import symbols_in
from fewfield.solvers.nec.engine import pynec
from fewfield.surrogates.response import Response


@dataclass(frozen=True)
class DeckSolver:
    """Fills a deck and solves it in PyNEC. The parameter ``freq_hz`` replaces its FR cards.

    Any other that is not between braces replaces the SY symbol of its name.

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
        return self.template.names | {"freq_hz"} | self._symbols

    @property
    def _symbols(self) -> set[str]:
        defined = symbols_in(self.template.text)
        return {
            name for name in self.template._known - self.template.names if name.lower() in defined
        }

    def _deck(self, text: str, parameters: Mapping[str, float]) -> Deck:
        symbols = {name: parameters[name] for name in self._symbols}
        return Deck(text, self.template.where, parameters.get("freq_hz"), symbols)

    def rehearse(self, parameters: Mapping[str, float]) -> None:
        """Raise what a solve would raise before it began."""
        pynec()
        self._deck(self.template.fill(parameters), parameters)

    def __call__(self, /, **parameters: float) -> Response:
        """Solve one design."""
        text = self.template.fill(parameters)
        if self.root:
            folder = run_folder(self.root, self.label, parameters)
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "deck.nec").write_bytes(encode(text))
        return self._deck(text, parameters).solve(self.z0_ohm)
