import sys

from rmtspca.tools import sparse_pca

sys.modules[__name__] = sparse_pca
