"""Writing a pump's curve, power or speed into its line of an input file."""

from wds_problems.hydraulics.network import Network, Pump


def pump_line(network: Network, tokens: list[str], pump: Pump) -> list[str]:
    """The line with this pump's curve or power. Its speed and pattern stay as they are."""
    if pump.curve is None and not pump.power:
        return tokens
    # EPANET knows a keyword by its first four letters.
    pairs = zip(tokens[3::2], tokens[4::2], strict=False)
    kept = [word for pair in pairs if pair[0].upper().startswith(("SPEE", "PATT")) for word in pair]
    power = f"{pump.power / network.units.power:.12g}"
    return [*tokens[:3], *(["HEAD", pump.curve] if pump.curve else ["POWER", power]), *kept]
