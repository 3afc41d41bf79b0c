"""The test kit for plugin authors."""

from metrokit.host.testkit import check_backend, check_format, check_method

__all__ = ["check_backend", "check_format", "check_method"]
