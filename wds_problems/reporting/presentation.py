"""How a result is presented. It is defined lower down, where projects are read."""

from wds_problems.problems.presentation import Presentation

__all__ = ["Presentation"]
