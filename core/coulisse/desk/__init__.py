"""The engine for a notebook or a script."""
