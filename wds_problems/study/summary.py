from wds_problems.design.summary import Margin

__all__ = ["Margin"]
