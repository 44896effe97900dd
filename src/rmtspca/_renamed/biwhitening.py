import sys

from rmtspca.model import biwhitening

sys.modules[__name__] = biwhitening
