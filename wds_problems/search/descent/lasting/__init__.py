"""The descent for designs that must last. It walks on short cases, and checks the long runs."""
