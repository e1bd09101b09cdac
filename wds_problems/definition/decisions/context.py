"""What every decision may ask of its problem."""

import warnings

import numpy as np

from wds_problems.definition.annuity import Annuity
from wds_problems.definition.decisions.additions import Additions
from wds_problems.definition.decisions.valve_sites import ValveSite
from wds_problems.definition.ratings import RatingRule
from wds_problems.definition.selection import Selector
from wds_problems.errors import InputError, InputWarning
from wds_problems.formats.price_lists.catalog import (
    Catalog,
    PipeSize,
    read_catalog,
    read_stored_catalog,
)
from wds_problems.formats.price_lists.earlier import LAST_RULES
from wds_problems.hydraulics.model.model import Model
from wds_problems.hydraulics.model.network import Network
from wds_problems.hydraulics.model.tariff import Tariff

NEEDS_PRICES = "Pipes to be laid need a price list: give catalog (--catalog)."


class PriceLists:
    """A problem's price lists, each read once. `usual` is that of a decision without its own."""

    def __init__(self, usual: object, network: Network, rules: int) -> None:
        self.usual = usual
        self.is_missing = False
        self._network = network
        self._reader = read_catalog
        if rules <= LAST_RULES:
            self._reader = read_stored_catalog
        self._read: dict[int, Catalog] = {}

    def sizes(self, source: object) -> list[PipeSize]:
        """From a decision's own `catalog`, or from the usual one if that is None."""
        if source is None:
            source = self.usual
        if source is None:
            # Any one size tells what could be laid, so a check comes out as it would with prices.
            self.is_missing = True
            widest = self._network.diameter.max() / self._network.units.diameter
            return [PipeSize(float(widest), 0.0, None)]
        if id(source) not in self._read:
            self._read[id(source)] = self._reader(source, self._network.pipework)
        return self._read[id(source)]

    @property
    def all_sizes(self) -> list[PipeSize]:
        return [size for each in self._read.values() for size in each]

    @property
    def readings(self) -> list[str]:
        """How each was understood, in words."""
        return list(dict.fromkeys(each.reading for each in self._read.values()))


class DecisionContext:
    """`network` is the user's. `model` is what the engines solve: the network with its `additions`,
    and tables by option. It exists once every decision has added its elements.

    The two number their nodes and links differently, so decisions go by ids. `rules` and
    `is_corrected` tell an earlier release's problem from today's: see `Definition`.

    `duration` and `tariff` are those of the file's own demand case. `first_options` is for a
    decision to keep, by a variable's position, where a search should start. `link_ratings` is
    as (link, option) of the model, and None until a decision has a pipe to `rate`. If it
    `groups_mains`, the pipes of an unbranched run share one variable.
    `equipped` is the user's network with the new pumps, valves and tanks that are on offer. If it
    `folds_duplicates`, a pipe and its duplicate are one link of the model.
    """

    model: Model

    def __init__(
        self,
        network: Network,
        catalog: object,
        rules: int,
        is_corrected: bool,
        duration: int = 0,
        tariff: Tariff | None = None,
        rating_rule: RatingRule | None = None,
        groups_mains: bool = False,
        annuity: Annuity | None = None,
        folds_duplicates: bool = False,
    ) -> None:
        self.annuity = annuity or Annuity()
        self.folds_duplicates = folds_duplicates
        self.equipped = network
        self.rated_powers: dict[str, list[float | None]] = {}  # by pump and option, in kW
        self.valve_sites: dict[str, ValveSite] = {}  # by new valve
        self._selectors: dict[tuple[int, str], Selector] = {}
        self.groups_mains = groups_mains
        self.rating_rule = rating_rule or RatingRule()
        self.link_ratings: np.ndarray | None = None
        self.network = network
        self.duration = duration
        self.tariff = tariff
        self.first_options: dict[int, int] = {}
        self.price_lists = PriceLists(catalog, network, rules)
        self.additions = Additions(network)
        self.rules = rules
        self.is_corrected = is_corrected

    def selector(self, element: str, network: Network) -> Selector:
        key = id(network), element
        if key not in self._selectors:
            self._selectors[key] = Selector(network, element)
        return self._selectors[key]

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_selectors": {}}

    def claim_link(self, name: str, variable: int) -> int:
        """Has this variable's option pick the link's column in the model's tables.

        Returns the link's index in the model.
        """
        link = self.model.network.link_index[name]
        if self.model.link_variable[link] not in (-1, variable):
            raise InputError(f"Two decisions set link {name!r}. Keep it in one.")
        self.model.link_variable[link] = variable
        return link

    def rate(self, link: int, option: int, rating: float) -> None:
        """The pipe that this option lays in a link of the model bears so many metres of head."""
        if self.link_ratings is None:
            self.link_ratings = np.full(self.model.diameter.shape, np.inf)
        self.link_ratings[link, option] = rating

    def warn_if_switched(self, name: str) -> None:
        """For a link whose setting or speed is chosen."""
        if (
            self.network.is_switched[self.network.link_index[name]]
            and name not in self.network.forced
        ):
            message = f"A control, rule or pattern on {name!r} may override its chosen setting."
            warnings.warn(message, InputWarning, stacklevel=2)
