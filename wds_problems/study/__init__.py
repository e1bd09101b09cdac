"""Where some public classes were first released. Nothing in the package imports from here."""
