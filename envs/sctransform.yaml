channels:
  - conda-forge
dependencies:
  - r-base=4.5
  - r-irlba=2.3.7
  - r-sctransform=0.4.3
