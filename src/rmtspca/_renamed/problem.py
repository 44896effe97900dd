import sys

from rmtspca.model import problem

sys.modules[__name__] = problem
