import sys

from rmtspca.common import errors

sys.modules[__name__] = errors
