# sctransform and PCA as in Seurat's vignette: genes by residual variance, and clipped residuals.
arguments <- as.list(commandArgs(trailingOnly = TRUE))
names(arguments) <- c("counts", "cells", "embedding", "seed", "genes", "components")
set.seed(as.integer(arguments$seed))

cells <- readLines(arguments$cells)
counts <- methods::as(Matrix::t(Matrix::readMM(arguments$counts)), "CsparseMatrix")
dimnames(counts) <- list(paste0("gene", seq_len(nrow(counts))), paste0("cell", seq_along(cells)))

# Seurat 5's default model. It is slower without glmGamPoi, which conda-forge lacks.
fit <- sctransform::vst(
  counts,
  vst.flavor = "v2", n_cells = min(5000, length(cells)), return_gene_attr = TRUE, verbosity = 1
)
by_variance <- order(fit$gene_attr$residual_variance, decreasing = TRUE)
variable <- head(by_variance, as.integer(arguments$genes))
limit <- sqrt(length(cells) / 30) # Seurat's clip.range
residuals <- t(pmin(pmax(fit$y[variable, ], -limit), limit))

n_components <- min(as.integer(arguments$components), dim(residuals) - 1)
pca <- irlba::irlba(scale(residuals, scale = FALSE), nv = n_components)
embedding <- data.frame(cells, pca$u %*% diag(pca$d, n_components))
write.table(embedding, arguments$embedding, sep = "\t", qmethod = "double", row.names = FALSE)
