import sys

from rmtspca.common import atomic

sys.modules[__name__] = atomic
