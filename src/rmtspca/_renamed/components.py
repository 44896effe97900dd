import sys

from rmtspca.model import components

sys.modules[__name__] = components
