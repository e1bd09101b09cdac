"""A coordinate reference system, and the way from it to longitude and latitude."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from wds_problems.errors import InputError, InputWarning

if TYPE_CHECKING:
    from pyproj import CRS

WGS_84 = "EPSG:4326"
DECIMALS = 7  # of a degree: about a centimetre
BEYOND_AREA = 1.0  # degrees by which a network may reach out of its system's area
_CURE = "Give the system that the file's coordinates are in, such as 'EPSG:27700'."


class ReferenceSystem:
    """`name` is anything that PROJ knows: a code such as EPSG:27700, WKT, or a PROJ string."""

    def __init__(self, name: str) -> None:
        import pyproj  # it is slow to import, and few runs need it

        self.name = name
        try:
            self._crs: CRS = pyproj.CRS.from_user_input(name)
        except pyproj.exceptions.CRSError:
            raise InputError(f"crs: {name!r} is no known reference system. {_CURE}") from None
        if not (self._crs.is_projected or self._crs.is_geographic):
            raise InputError(f"crs: {name!r} does not place points on a map. {_CURE}")

    def to_degrees(self, points: np.ndarray) -> np.ndarray:
        """Rows of (x, y) as rows of (longitude, latitude); NaN where there is no such place."""
        import pyproj

        # PROJ may have been told to fetch grids, and the result must not depend on a network.
        was_online = pyproj.network.is_network_enabled()
        pyproj.network.set_network_enabled(False)
        try:
            transformer = pyproj.Transformer.from_crs(self._crs, WGS_84, always_xy=True)
            degrees = np.column_stack(transformer.transform(*points.T.tolist()))
        except pyproj.exceptions.ProjError:
            raise InputError(f"crs: {self.name!r} has no way to WGS 84. {_CURE}") from None
        finally:
            pyproj.network.set_network_enabled(was_online)
        is_on_earth = (np.abs(degrees) <= (180, 90)).all(axis=1)
        degrees[~is_on_earth] = np.nan
        return degrees.round(DECIMALS)

    def check(self, points: np.ndarray, file: str) -> None:
        """Refuses points that have no place on earth, and warns of those outside its area."""
        if not len(points):
            message = f"crs is given, but {file} has no [COORDINATES], so nothing can be placed."
            warnings.warn(message, InputWarning, stacklevel=2)
            return
        degrees = self.to_degrees(points)
        nowhere = np.flatnonzero(np.isnan(degrees[:, 0]))
        if len(nowhere):
            x, y = points[nowhere[0]]
            raise InputError(
                f"crs: the point ({x:.10g}, {y:.10g}) of {file} cannot be in {self._label}. {_CURE}"
            )
        outside = np.flatnonzero(~self._is_in_area(degrees))
        if len(outside):
            longitude, latitude = degrees[outside[0]]
            warnings.warn(
                f"crs: {len(outside):,} of the {len(points):,} points of {file} lie outside the "
                f"area of {self._label}, as at longitude {longitude:.3f}, latitude "
                f"{latitude:.3f}. Check the system and its unit of length.",
                InputWarning,
                stacklevel=2,
            )

    @property
    def _label(self) -> str:
        if self._crs.name == "unknown":
            return repr(self.name)
        return self._crs.name

    def _is_in_area(self, degrees: np.ndarray) -> np.ndarray:
        area = self._crs.area_of_use
        if area is None:
            return np.ones(len(degrees), bool)
        longitude, latitude = degrees.T
        width = area.east - area.west
        if width < 0:  # it crosses the 180th meridian
            width += 360
        from_west = (longitude - area.west + BEYOND_AREA) % 360
        is_within = from_west <= width + 2 * BEYOND_AREA
        is_within &= latitude >= area.south - BEYOND_AREA
        return is_within & (latitude <= area.north + BEYOND_AREA)
