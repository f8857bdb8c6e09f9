"""A deployment's TOML file."""
