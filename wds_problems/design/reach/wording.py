"""The sentences that say where the head is lost, and what would mend that."""

from wds_problems.design.reach.head_loss import FIXED, LARGEST, HeadPath, LinkLoss
from wds_problems.hydraulics.model.network import Network
from wds_problems.words import in_a_row, listed, moment

MOST_NAMED = 3
LEAST_SHARE = 0.1  # of the greatest loss, for a link to be named
LEAST_LOSS = 0.05  # in the unit of pressure; less would be shown as 0
LAST_RESORT = "lower its limit or exempt it"


def where_head_goes(path: HeadPath, network: Network) -> str:
    unit = network.units.pressure_name
    text = f"Junction {path.junction} needs {path.required:,.1f} {unit}"
    if path.load:
        text += f" in load {path.load}"
    if path.time is not None:
        text += f" at {moment(path.time, network.times.start_clock)}"
    side = "above"
    if path.height < 0:
        side = "below"
    text += f". The water in {path.source} stands {abs(path.height):,.1f} {unit} {side} it"
    if path.lift >= LEAST_LOSS:
        text += f", pumps add {path.lift:,.1f}"
    text += f", and {max(path.lost, 0):,.1f} {unit} is lost on the way"
    named = _greatest_losses(path)
    if not named:
        return f"{text}."
    parts = [f"{each.loss:,.1f} in {each.element} {each.id}, which {each.choice}" for each in named]
    text += f": {'; '.join(parts)}."
    fixed = [each for each in path.losses if each.choice == FIXED]
    in_fixed = sum(each.loss for each in fixed)
    if in_fixed - sum(each.loss for each in named if each.choice == FIXED) >= LEAST_LOSS:
        text += f" In all, {in_fixed:,.1f} {unit} is lost in links that may not be changed."
    return text


def cure(path: HeadPath) -> str:
    if path.height + path.lift <= path.required:
        supply = "a booster or a higher source"
        if path.lift >= LEAST_LOSS:
            supply = "a pump that lifts more, or a booster"
        return f"Even with no loss it would fall short. It needs {supply}; or {LAST_RESORT}."
    culprits = _enough_to_mend(path)
    cures = []
    if fixed := _ids(culprits, "pipe", FIXED):
        cures.append(f"let {listed('pipe', fixed)} be changed")
    if largest := _ids(culprits, "pipe", LARGEST):
        cures.append(f"offer a larger size or a duplicate for {listed('pipe', largest)}")
    if valves := [each.id for each in culprits if each.element == "valve"]:
        cures.append(f"offer another setting for {listed('valve', valves)}")
    if not cures:
        return f"If no mix of sizes mends it, add a booster, or {LAST_RESORT}."
    return f"To mend it, {in_a_row(cures)}; or add a booster, or {LAST_RESORT}."


def _greatest_losses(path: HeadPath) -> list[LinkLoss]:
    shown = [each for each in path.losses[:MOST_NAMED] if each.loss >= LEAST_LOSS]
    return [each for each in shown if each.loss >= LEAST_SHARE * shown[0].loss]


def _enough_to_mend(path: HeadPath) -> list[LinkLoss]:
    """The fewest links that between them lose all that the junction lacks."""
    lacking = path.required - (path.height + path.lift - path.lost)
    culprits = []
    for each in path.losses:
        if lacking <= 0:
            break
        culprits.append(each)
        lacking -= each.loss
    return culprits


def _ids(losses: list[LinkLoss], element: str, choice: str) -> list[str]:
    return [each.id for each in losses if each.element == element and each.choice == choice]
