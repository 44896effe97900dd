import sys

from rmtspca.model import footprint

sys.modules[__name__] = footprint
