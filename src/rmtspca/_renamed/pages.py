import sys

from rmtspca.common import pages

sys.modules[__name__] = pages
