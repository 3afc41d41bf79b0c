"""Plugin discovery, and the public functions that need plugins."""
