"""The variants, one short file each. Their machinery is in `pymoo_aco.core`."""
