from wds_problems.design.design import Choice, Design

__all__ = ["Choice", "Design"]
