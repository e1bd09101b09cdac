from wds_problems.definition.decisions.choice import Choice
from wds_problems.design.design import Design

__all__ = ["Choice", "Design"]
