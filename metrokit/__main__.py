"""`python -m metrokit`."""

import sys

from metrokit.cli import main

sys.exit(main())
