"""Run one step of the benchmark."""

import sys

from rmtspca.benchmark.step import main

sys.exit(main())
