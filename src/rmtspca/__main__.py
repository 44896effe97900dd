"""`python -m rmtspca`, which is the `rmtspca` command."""

import sys

from rmtspca.cli import main

sys.exit(main())
