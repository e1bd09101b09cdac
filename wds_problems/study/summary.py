from wds_problems.design.summary import Margin
from wds_problems.words import Caution

__all__ = ["Caution", "Margin"]
