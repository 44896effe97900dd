import sys

from rmtspca.model import estimator

sys.modules[__name__] = estimator
