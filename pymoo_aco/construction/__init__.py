"""Solutions that ants build move by move; see docs/constructions.md."""

from pymoo_aco.construction.protocol import Construction, PartialSolutions, VectorisedConstruction

__all__ = ["Construction", "PartialSolutions", "VectorisedConstruction"]
