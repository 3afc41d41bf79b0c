"""Acquisition: the types and functions for authors of backends.

The public names are listed in __init__.pyi. Each is imported on first use, so a short run stays short.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
