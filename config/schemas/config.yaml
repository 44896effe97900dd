# JSON Schema for a config, after it is laid over defaults.yaml. A `description` is shown when a value is refused.
type: object
additionalProperties: false
properties:
  version: {enum: [1]}
  name:
    allOf:
      - &name
        type: string
        pattern: '^[A-Za-z0-9][A-Za-z0-9_.-]*$(?!\n)'
        description: A name becomes a folder, so use letters, digits, _ . and - only. A dataset's `title` may hold any text.
      - {not: {const: snapshot}, description: results/snapshot holds the committed results.}
  title:
    type: [string, "null"]
    pattern: '^[^=+@\s-][^\t\r\n]*$(?!\n)'
    description: It must be one line, and not start like a formula (= + - @).
  compare_with_paper: {type: boolean}
  datasets:
    type: array
    items:
      if: {type: string}
      then: *name
      else:
        type: object
        additionalProperties: false
        required: [name]
        properties:
          name: *name
          title: &shown
            type: string
            pattern: '^[^=+@\s-][^\t\r\n]*$(?!\n)'
            description: It must be one line, and not start like a formula (= + - @).
          technology: *shown
          credit: *shown
          <<: &source
            path: &text {type: string, minLength: 1}
            url: {type: string, pattern: '^https?://', description: An address starts with http:// or https://.}
            package: {type: string, pattern: '^\w[\w.-]*==[\w.]+$', description: Give a package as name==version.}
            file: *text
            sha256: {type: [string, "null"], pattern: '^[0-9a-fA-F]{64}$', description: A sha256 has 64 hex digits.}
            size: &count_or_none {type: [integer, "null"], minimum: 1}
          gene_names: &file
            type: object
            additionalProperties: false
            properties: *source
            anyOf: [{required: [path]}, {required: [url]}, {required: [package]}]
            description: A file needs a `path`, a `url` or a `package`.
          parts:
            type: array
            minItems: 1
            items:
              <<: *file
              properties: {<<: *source, batch: *text, labels: *file, possible_umis: {type: integer, minimum: 2}}
          batch: {type: [string, "null"]}
          simulate:
            type: object
            additionalProperties: false
            minProperties: 1
            properties:
              cells: &count {type: integer, minimum: 1}
              genes: *count
              cell_types: &several {type: integer, minimum: 2}
              programmes: &count_or_zero {type: integer, minimum: 0}
              depth: *count
              seed: *count_or_zero
          reader:
            type: object
            additionalProperties: false
            properties:
              orientation: {enum: [cells_by_genes, genes_by_cells]}
              layer: *text
              member: *text
              genome: *text
              encoding: *text
              delimiter: *text
              decimal: {enum: [".", ","]}
              row_names: &switch {type: boolean}
              values: {enum: [counts, fractional]}
          labels:
            type: [object, string, "null"]
            additionalProperties: false
            properties:
              <<: &label_table
                <<: *source
                column: {type: [string, array], items: *text}
                where: {type: object}
                id_column: *text
                member: *text
                encoding: *text
                delimiter: *text
                by_position: *switch
              row_names: *switch
              fallback: {type: [object, "null"], additionalProperties: false, properties: *label_table}
          qc:
            type: object
            additionalProperties: false
            properties:
              min_genes: &limit {type: [number, "null"], minimum: 0}
              min_counts: *limit
              max_genes: *limit
              max_counts: *limit
              max_mito_percent: *limit
              max_gene_total: *limit
              mito_genes: &texts {type: array, items: *text}
          expected:
            type: object
            additionalProperties: false
            properties:
              cells: *count_or_none
              genes: *count_or_none
              cells_after_qc: *count_or_none
              further_cells: *count_or_zero
              genes_after_qc: *count_or_none
              spot_check:
                type: [object, "null"]
                additionalProperties: false
                required: [cell, counts, genes, label]
                properties: {cell: *text, counts: *count, genes: *count, label: *text}
          subsample:
            type: object
            additionalProperties: false
            properties:
              cells: &cells
                anyOf: [{type: integer, minimum: 10}, {const: all}]
                description: Give 10 cells or more, or `all`.
              genes: *several
  methods:
    anyOf:
      - const: all
      - *texts
      - {type: object, additionalProperties: false, required: [all_but], properties: {all_but: *texts}}
    description: "Give `all`, a list of names such as [pca, fista], or {all_but: [scvi]}."
  method_settings: {type: object, additionalProperties: {type: object}}
  sweeps:
    type: object
    additionalProperties:
      type: object
      minProperties: 1
      additionalProperties: {type: array, minItems: 1, uniqueItems: true}
  skip_methods: *texts
  tracks: {type: array, minItems: 1, uniqueItems: true, items: {enum: [paper, unselected, integration, transfer, denoising]}}
  seed: *count_or_zero
  full_set_cells: {type: integer, minimum: 30}
  cells: *cells
  filters:
    type: object
    additionalProperties: false
    properties:
      min_cell_percent: {type: number, minimum: 0, maximum: 100}
      min_genes: *count_or_zero
      min_selected_genes: *count_or_zero
  gene_sets:
    type: object
    additionalProperties: false
    properties:
      main: &gene_set
        type: object
        additionalProperties: false
        properties: {flavor: {enum: [seurat, seurat_v3]}, genes: *several}
      spectrum: *gene_set
      alternative: {<<: *gene_set, type: [object, "null"]}
      wide: {<<: *gene_set, type: [object, "null"]}
  replicates:
    type: object
    additionalProperties: false
    properties:
      main: *count
      supplement: *count
      slow: *count
      grid: *count_or_zero
      spectrum: *count
      check: *count_or_zero
      cell_series: *count_or_zero
  replicate_caps: {type: object, additionalProperties: *count}
  unselected:
    type: object
    additionalProperties: false
    properties:
      replicates: *count_or_none
      slow_replicates: *count_or_zero
      half_replicates: *count_or_zero
      no_slow_halves: {type: array, items: {type: string}}
      gene_caps:
        type: object
        additionalProperties: false
        properties: {bipca: &cap {type: [integer, "null"], minimum: 2}, glmpca: *cap, scvi: *cap}
  studies:
    type: object
    additionalProperties: false
    properties:
      cells: {type: integer, minimum: 50}
      replicates: *count
      slow_replicates: *count_or_zero
      denoised_genes: *cap
      epochs: *count_or_none
  outlier_margin: *limit
  penalty_scale: &positive {type: number, exclusiveMinimum: 0}
  penalty_grid:
    type: object
    additionalProperties: false
    properties: {points: *several, low: *positive, high: *positive}
  tuning:
    type: object
    additionalProperties: false
    properties: {trials: *count_or_zero, epochs: *count}
  classifiers:
    type: object
    additionalProperties: false
    properties:
      bootstraps: *count
      neighbours: {type: array, minItems: 1, uniqueItems: true, items: *several}
      min_type_size: *count
  check:
    type: object
    additionalProperties: false
    properties: {over_penalised: {type: array, uniqueItems: true, items: *positive}}
  cell_series:
    type: object
    additionalProperties: false
    properties: {multiples: {type: array, minItems: 2, uniqueItems: true, items: *count}}
  spiked_models:
    type: object
    additionalProperties: false
    properties: {cells: &many {type: [integer, "null"], minimum: 120}, genes: *many}
  spectrum_dataset: {type: [string, "null"]}
  gpu: *switch
  strict: *switch
  attempts: *count
  max_runtime:
    anyOf: [{type: integer, minimum: 20}, {type: string, pattern: '^([2-9]\d|[1-9]\d{2,}) ?m$|^[1-9]\d* ?[hd]$'}]
    description: Give 20 minutes or more, as a number of minutes or as text such as 90m, 24h or 2d.
  max_mem_mb: {type: integer, minimum: 500}
  mirror: {type: [string, "null"]}
  cache: *text
  max_memory_gb: {type: [number, "null"], exclusiveMinimum: 0}
