"""Bounds on input, far above real use, past which metrokit refuses instead of exhausting the machine."""

FILE_BYTES = 256 * 2**20
EXPRESSION_LENGTH = 1_000_000
EXPRESSION_DEPTH = 100
UNIT_LENGTH = 200
UNIT_EXPONENT = 100
CORRELATED_INPUTS = 2_000
