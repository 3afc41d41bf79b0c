"""From a TOML budget to a result."""
