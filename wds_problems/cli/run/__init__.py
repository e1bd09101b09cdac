"""The parts of one run of `wds-design solve`. `search.Search` joins them."""
