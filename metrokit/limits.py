"""Bounds on input, far above real use, past which metrokit refuses instead of exhausting the machine."""

FILE_BYTES = 256 * 2**20
EXPRESSION_LENGTH = 1_000_000
EXPRESSION_DEPTH = 100
UNIT_LENGTH = 200
UNIT_EXPONENT = 100
CORRELATED_INPUTS = 2_000
CHAIN_DEPTH = 50
SAMPLES = 200_000_000  # trials times outputs, at 8 bytes each
ADAPTIVE_SAMPLES = 50_000_000
MODEM_LINE = 4_096
OUTPUTS = 1_000  # of one budget; every pair of them has a correlation
