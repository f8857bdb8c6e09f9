"""The engine for a notebook or a script: `Desk`, and the results that it gives."""
