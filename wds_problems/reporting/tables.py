"""The rows that the report and the result folder share."""

from wds_problems.design.summary import Row
from wds_problems.reporting.outcome import Outcome


def front_rows(outcome: Outcome) -> list[Row]:
    return [{"point": number, **each["objectives"]} for number, each in enumerate(outcome.front, 1)]
