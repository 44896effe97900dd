import sys

from rmtspca.model import check

sys.modules[__name__] = check
