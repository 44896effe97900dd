import sys

from rmtspca.linalg import subspaces

sys.modules[__name__] = subspaces
