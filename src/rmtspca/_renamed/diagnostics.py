import sys

from rmtspca.tools import diagnostics

sys.modules[__name__] = diagnostics
