"""Drawings of designs. Each draws on `ax`, or on new axes, and returns them."""

from wds_problems.reporting.drawing import (
    plot_diameters,
    plot_favourites,
    plot_margins,
    plot_profile,
)
from wds_problems.reporting.geometry import node_positions as node_positions

__all__ = ["plot_diameters", "plot_favourites", "plot_margins", "plot_profile"]
