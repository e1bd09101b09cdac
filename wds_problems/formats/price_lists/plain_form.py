"""A price list in the form that is read with no guess: one row a size, and nothing else."""

from wds_problems.formats.files import PathLike, write_csv
from wds_problems.formats.formula import Formula
from wds_problems.formats.price_lists.catalog import PriceList
from wds_problems.units import Units


def write_plain_form(path: PathLike, prices: PriceList, units: Units) -> None:
    """A rating goes with its class, as in PN 10 or 60 m head."""
    laws = [each.roughness.law for each in prices.offers if each.roughness.law is not None]
    has_carbon = any(size.carbon is not None for size in prices.catalog)
    rows = []
    for size in prices.catalog:
        row: dict[str, object] = {
            f"Inside diameter ({units.diameter_name})": size.diameter,
            f"Price per {units.length_name}": size.unit_cost,
        }
        if laws:
            row[_roughness_header(laws[0], units)] = size.roughness
        row |= {"Name": size.name, "Rating": size.pressure_class}
        if has_carbon:
            row[f"Carbon (kg CO2-e per {units.length_name})"] = size.carbon
        rows.append(row)
    write_csv(path, rows)


def _roughness_header(law: Formula, units: Units) -> str:
    if law == Formula.HAZEN_WILLIAMS:
        return "Hazen-Williams C"
    if law == Formula.CHEZY_MANNING:
        return "Manning n"
    if units.is_us:
        return "Roughness ks (millifeet)"
    return "Roughness ks (mm)"
