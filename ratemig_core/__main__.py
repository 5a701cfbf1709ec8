"""`python -m ratemig_core` is the `ratemig` command."""

import sys

from ratemig_core.cli import main

sys.exit(main())
