"""Writing a pump's curve, power or efficiency into an input file."""

from wds_problems.hydraulics.model.network import Network, Pump


def pump_line(network: Network, tokens: list[str], pump: Pump) -> list[str]:
    """The line with this pump's curve or power. Its speed and pattern stay as they are."""
    if pump.curve is None and not pump.power:
        return tokens
    if pump.curve:
        line = [*tokens[:3], "HEAD", pump.curve]
    else:
        line = [*tokens[:3], "POWER", f"{pump.power / network.units.power:.12g}"]
    for keyword, value in zip(tokens[3::2], tokens[4::2], strict=False):
        # EPANET knows a keyword by its first four letters.
        if keyword.upper().startswith(("SPEE", "PATT")):
            line += [keyword, value]
    return line


def efficiency_lines(
    network: Network, curves: dict[int, str | None]
) -> tuple[dict[int, list[str]], list[list[str]]]:
    """The lines of [ENERGY] to take out and to add, so that these pumps have these curves."""
    new = {
        network.link_ids[link]: curve
        for link, curve in curves.items()
        if curve != network.efficiency_curves.get(link)
    }
    changed: dict[int, list[str]] = {}
    for index, tokens in network.inp.rows("ENERGY"):
        is_own = len(tokens) > 3 and tokens[0].upper().startswith("PUMP") and tokens[1] in new
        if is_own and tokens[-2].upper().startswith("EFFI"):
            changed[index] = []
    return changed, [["Pump", pump, "Efficiency", curve] for pump, curve in new.items() if curve]
