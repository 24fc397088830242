# What yure sets for the workers that it starts itself. Put it in ~/.config/dask/ or /etc/dask/.
distributed:
  nanny:
    pre-spawn-environ:
      # With Dask's own value, page faults cost as much as the kernels.
      MALLOC_TRIM_THRESHOLD_: 134217728
      MALLOC_MMAP_THRESHOLD_: 33554432
      MALLOC_ARENA_MAX: 1
      OMP_NUM_THREADS: 1
      MKL_NUM_THREADS: 1
      OPENBLAS_NUM_THREADS: 1
  worker:
    profile:
      # It can deadlock a worker on Python before 3.11.9.
      enabled: false
