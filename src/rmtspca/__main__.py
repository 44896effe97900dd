import sys

from rmtspca.cli import main

sys.exit(main())
