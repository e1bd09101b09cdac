"""What is known of the limits that are out of reach, as data and in sentences."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wds_problems.design.reach.head_loss import HeadPath
from wds_problems.design.reach.wording import cure, where_head_goes
from wds_problems.design.summary import Row
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import listed, listed_with_verb

MOST_STORED_LOSSES = 10


class UnmetLimit(NamedTuple):
    """A limit that every design tried misses in `n_loads` loads, and by most in `load`.

    `best` is the nearest value that any reached there. If it `is_proven`, no design can meet it.
    """

    limit: str
    element: str
    id: str
    load: str
    n_loads: int
    best: float
    bound: float
    unit: str
    is_proven: bool


@dataclass(frozen=True, eq=False, repr=False)
class OutOfReach:
    """The `limits` that none of `n_designs` meets, the worst first. It is false if there are none.

    `paths` say where the head is lost on the way to the worst junctions. `unsupplied` are the
    junctions that no design joins to a source. Of `n_cases`, it has solved `n_cases_tried`.
    `nearest` is the least infeasible design tried. If it `is_refuted`, the largest is feasible.
    `sentences()` has all this in words, and `rows()` as a table.
    """

    network: Network
    limits: Sequence[UnmetLimit] = ()
    paths: Sequence[HeadPath] = ()
    unsupplied: Sequence[str] = ()
    n_designs: int = 0
    n_cases: int = 0
    n_cases_tried: int = 0
    nearest: np.ndarray | None = None
    is_refuted: bool = False
    leaves_no_limit: bool = False  # as all are at junctions that are cut off

    def __bool__(self) -> bool:
        return bool(self.limits or self.unsupplied)

    def __repr__(self) -> str:
        return "\n".join(self.sentences()) or "No limit was found to be out of reach."

    @property
    def is_proven(self) -> bool:
        """Whether it is certain that no design is feasible."""
        return bool(self.unsupplied) or any(each.is_proven for each in self.limits)

    def rows(self) -> list[Row]:
        """One row a limit."""
        rows: list[Row] = []
        for each in self.limits:
            rows.append(
                {
                    "limit": each.limit.replace("_", " "),
                    "where": f"{each.element} {each.id}",
                    "load": each.load,
                    "best reached": round(each.best, 3),
                    "bound": each.bound,
                    "unit": each.unit,
                }
            )
        return rows

    def stored_form(self) -> dict[str, object]:
        """For JSON."""
        paths = []
        for path in self.paths:
            losses = [each._asdict() for each in path.losses[:MOST_STORED_LOSSES]]
            paths.append(path._asdict() | {"lost": path.lost, "losses": losses})
        return {
            "sentences": self.sentences(),
            "n_designs": self.n_designs,
            "unsupplied": list(self.unsupplied),
            "limits": [each._asdict() for each in self.limits],
            "paths": paths,
        }

    def sentences(self) -> list[str]:
        """Each is a short paragraph."""
        said = []
        if self.unsupplied:
            subject = listed_with_verb("Junction", self.unsupplied, "has", "have")
            said.append(
                f"{subject} no open path to a reservoir or tank, whatever is built. Open a link "
                "that leads there, or offer a new pipe."
            )
        if not self.limits:
            return said
        said.append(self._what_was_tried())
        by_kind = defaultdict(list)
        for each in self.limits:
            by_kind[each.limit].append(each)
        said += map(_one_kind, by_kind.values())
        proven = list(dict.fromkeys(each.id for each in self.limits if each.is_proven))
        if proven:
            subject = listed_with_verb("junction", proven, "needs", "need")
            said.append(
                f"No design can be feasible: {subject} more head than the highest source has, "
                "and nothing pumps."
            )
        for path in self.paths:
            said.append(f"{where_head_goes(path, self.network)} {cure(path)}")
        return said

    def _what_was_tried(self) -> str:
        count = f"{len(self.limits):,} limits are"
        if len(self.limits) == 1:
            count = "1 limit is"
        if self.n_designs == 1:
            return f"{count} missed by the only design that there is."
        text = (
            f"{count} missed by each of {self.n_designs} trial designs, from the smallest options "
            "to the largest."
        )
        if self.n_cases_tried < self.n_cases:
            text += f" They were put to {self.n_cases_tried:,} of the {self.n_cases:,} loads."
        return text


def _one_kind(limits: list[UnmetLimit]) -> str:
    worst = limits[0]
    where = listed(worst.element, [each.id for each in limits])
    subject = "it"
    if len(limits) > 1:
        subject = f"the worst, {worst.id},"
    text = f"{worst.limit.replace('_', ' ').capitalize()} at {where}: {subject} reaches at best "
    text += f"{worst.best:,.2f} {worst.unit} against {worst.bound:g}"
    if worst.load:
        text += f", in load {worst.load}"
    return f"{text}."
