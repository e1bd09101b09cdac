from wds_problems.design.timeline import Timeline

__all__ = ["Timeline"]
