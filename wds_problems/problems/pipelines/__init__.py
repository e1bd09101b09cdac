"""Single pipelines along a ground profile: the forced main and the conveyance line."""

# Importing these also enters them in `line.WITH_CATALOG`.
from wds_problems.problems.pipelines.catalog_conveyance import CatalogConveyanceLine
from wds_problems.problems.pipelines.catalog_forced_main import CatalogForcedMain

__all__ = ["CatalogConveyanceLine", "CatalogForcedMain"]
