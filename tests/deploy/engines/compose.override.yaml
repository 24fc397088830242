# All that the test changes in deploy/compose.yaml.
services:
  postgres: {image: localhost/stand-in-postgres}
  s3: {image: localhost/stand-in-seaweedfs}
  # The last bit of a matrix product depends on OpenBLAS's kernel. Where this machine chooses one
  # for the local run, the workers need the same.
  worker: {environment: [OPENBLAS_CORETYPE, OPENBLAS_L2_SIZE]}
