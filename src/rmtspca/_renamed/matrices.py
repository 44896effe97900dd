import sys

from rmtspca.linalg import matrices

sys.modules[__name__] = matrices
