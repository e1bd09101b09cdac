"""An algorithm's keywords: which it takes, who holds them, and how they are assigned and tuned."""

from pymoo_aco.core.settings.attributes import HeldBy

__all__ = ["HeldBy"]
