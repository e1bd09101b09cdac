"""Evaluated ants, kept as the rows of matrices."""

import warnings
from dataclasses import dataclass, field, replace

import numpy as np
from pymoo.core.individual import calc_cv, default_config
from pymoo.core.population import Population

from pymoo_aco.space import Space

EQUALITY_TOLERANCE = 1e-4  # pymoo's own


@dataclass(eq=False)
class Colony:
    """`cv` is pymoo's constraint violation, or infinity where the evaluation was not finite.

    `extra` holds whatever else the problem put out.
    """

    positions: np.ndarray
    F: np.ndarray
    G: np.ndarray
    H: np.ndarray
    cv: np.ndarray
    extra: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def from_outputs(cls, positions: np.ndarray, outputs: dict[str, np.ndarray]) -> "Colony":
        # One memory layout, so that sums round alike however the ants were evaluated.
        F, G, H = (
            np.ascontiguousarray(outputs.get(name, []), float).reshape(len(positions), -1)
            for name in "FGH"
        )
        cv = np.maximum(G, 0).sum(axis=1)
        if H.size:
            cv += np.maximum(np.abs(H) - EQUALITY_TOLERANCE, 0).sum(axis=1)
        if "CV" in outputs:
            cv = np.maximum(np.array(outputs["CV"], float).ravel(), 0)
        if np.count_nonzero(np.isnan(cv)) or np.count_nonzero(np.isfinite(F)) < F.size:
            cv[np.isnan(cv) | ~np.isfinite(F).all(axis=1)] = np.inf
        extra = {
            name: value for name, value in outputs.items() if name not in ("X", "F", "G", "H", "CV")
        }
        incomplete = [name for name, value in extra.items() if np.shape(value)[:1] != (len(F),)]
        for name in incomplete:
            del extra[name]
            warnings.warn(
                f"The problem puts out {name!r} for only some solutions, so it is left out of "
                "those colonies. Set it for every solution, to NaN where one fails.",
                stacklevel=1,
            )
        return cls(positions, F, G, H, cv, extra)

    def __len__(self) -> int:
        return len(self.cv)

    def __getitem__(self, rows: np.ndarray | slice | list[int]) -> "Colony":
        extra = {name: value[rows] for name, value in self.extra.items()}
        return Colony(
            self.positions[rows], self.F[rows], self.G[rows], self.H[rows], self.cv[rows], extra
        )

    @staticmethod
    def join(*colonies: "Colony | None") -> "Colony":
        parts = [colony for colony in colonies if colony is not None]
        if len(parts) == 1:
            return parts[0]
        by_field = zip(*[(p.positions, p.F, p.G, p.H, p.cv) for p in parts], strict=True)
        positions, F, G, H, cv = map(np.concatenate, by_field)
        shared = [name for name in parts[0].extra if all(name in part.extra for part in parts)]
        extra = {name: _stack([part.extra[name] for part in parts]) for name in shared}
        return Colony(positions, F, G, H, cv, extra)

    @property
    def f(self) -> np.ndarray:
        """The first objective; infinity for failed ants."""
        return np.where(self.cv < np.inf, self.F[:, 0], np.inf)

    @property
    def outputs(self) -> np.ndarray:
        """F, G and H side by side, in a new matrix."""
        return np.hstack([self.F, self.G, self.H])

    @property
    def options(self) -> np.ndarray:
        """Each discrete variable's option index."""
        return self.positions.astype(int)

    def violations(self) -> np.ndarray:
        """As (ant, constraint): inequalities, then equalities."""
        return np.maximum(np.hstack([self.G, np.abs(self.H) - EQUALITY_TOLERANCE]), 0)

    def as_judged_by(self, config: dict) -> "Colony":
        """With the violations that a pymoo individual's `config` counts, and none it tolerates."""
        cv = self.cv
        usual = default_config()
        if any(config[kind] != usual[kind] for kind in ("cv_ieq", "cv_eq")):
            counted = [calc_cv(g, h, config) for g, h in zip(self.G, self.H, strict=True)]
            cv = np.where(cv < np.inf, np.ravel(counted), np.inf)
        tolerance = config["cv_eps"]
        if not np.isfinite(tolerance):
            tolerance = 0.0
        passes = (cv <= tolerance)[:, None]
        G = np.where(passes, np.minimum(self.G, 0), self.G)
        H = np.where(passes, 0.0, self.H)
        return replace(self, G=G, H=H, cv=np.where(passes[:, 0], 0.0, cv))

    def order(self) -> np.ndarray:
        """Feasible ants by objective, then the others by violation. Ties keep their order."""
        return np.lexsort((self.f, self.cv))

    def to_population(self, space: Space) -> Population:
        values = {"F": self.F, "G": self.G, "H": self.H, **self.extra}
        population = Population.new(X=space.decode(self.positions), CV=self.cv[:, None], **values)
        for individual in population:
            individual.evaluated.update(values)
        return population


def outputs_of(population: Population) -> dict[str, np.ndarray]:
    """What the problem has put out for every one of these individuals, as matrices."""
    names = set.intersection(*(each.evaluated for each in population)) | {"F", "G", "H"}
    return {name: population.get(name) for name in sorted(names)}


def _stack(arrays: list[np.ndarray]) -> np.ndarray:
    if len({array.shape[1:] for array in arrays}) == 1:
        return np.concatenate(arrays)
    return np.fromiter((row for array in arrays for row in array), object)
