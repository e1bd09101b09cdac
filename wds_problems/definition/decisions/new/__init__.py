"""Equipment that the network lacks: each piece is built with one of its options, or not at all."""
