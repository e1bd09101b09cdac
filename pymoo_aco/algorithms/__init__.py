"""One short file a variant, over the machinery in `base` and `trail`."""
