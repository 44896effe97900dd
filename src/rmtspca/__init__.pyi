from .check.cross_validation import check_benefit as check_benefit
from .common.errors import InputError as InputError
from .common.errors import RMTWarning as RMTWarning
from .decomposition.biwhitening import biwhiten as biwhiten
from .embedding.fitted import FittedRecipe as FittedRecipe
from .io.counts import read_counts as read_counts
from .io.stored_fit import fitted_recipe as fitted_recipe
from .io.stored_fit import top_genes as top_genes
from .plotting.components import plot_gene_heatmap as plot_gene_heatmap
from .plotting.components import plot_loadings as plot_loadings
from .plotting.components import plot_variance_ratio as plot_variance_ratio
from .plotting.diagnostics import plot_diagnostics as plot_diagnostics
from .solvers.estimator import RMTSparsePCA as RMTSparsePCA
from .tools.denoising import denoise as denoise
from .tools.droplets import drop_empty_droplets as drop_empty_droplets
from .tools.embedding import embed as embed
from .tools.projection import project as project
from .tools.sparse_pca import spca as spca
from .tools.transfer import transfer_labels as transfer_labels

__version__: str
from .tools.paper_recipe import spca_from_counts as spca_from_counts
from .tools.reference import save_reference as save_reference
