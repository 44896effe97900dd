# sctransform and PCA with the settings of Seurat's vignette: 3,000 genes by residual variance, and 30 PCs.
log <- file(snakemake@log[[1]], "w")
sink(log)
sink(log, type = "message")
# An empty output is refused, so a crash gives a failed row and the run goes on.
options(error = function() { file.create(snakemake@output$embedding); quit(status = 0) })

settings <- readLines(snakemake@input$settings, warn = FALSE)
set.seed(as.numeric(sub('.*"seed": ([0-9]+).*', "\\1", settings)) %% .Machine$integer.max)
cells <- readLines(snakemake@input$cells)
counts <- methods::as(Matrix::t(Matrix::readMM(snakemake@input$counts)), "CsparseMatrix")
dimnames(counts) <- list(paste0("gene", seq_len(nrow(counts))), paste0("cell", seq_along(cells)))

# Seurat 5's default model. It is slower without glmGamPoi, which conda-forge lacks.
fit <- sctransform::vst(counts, vst.flavor = "v2", n_cells = min(5000, length(cells)), return_gene_attr = TRUE, verbosity = 1)
variable <- head(order(fit$gene_attr$residual_variance, decreasing = TRUE), 3000)
limit <- sqrt(length(cells) / 30)
residuals <- t(pmin(pmax(fit$y[variable, ], -limit), limit))

pca <- irlba::irlba(scale(residuals, scale = FALSE), nv = min(30, dim(residuals) - 1))
embedding <- data.frame(cells, pca$u %*% diag(pca$d))
write.table(embedding, snakemake@output$embedding, sep = "\t", qmethod = "double", row.names = FALSE)
