"""Single pipelines along a ground profile: the forced main and the conveyance line."""
