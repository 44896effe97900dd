import sys

from rmtspca.linalg import sparse_product

sys.modules[__name__] = sparse_product
