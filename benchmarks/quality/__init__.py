import os

# As in the service's workers. Idle BLAS threads spin, which would count as processor time.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
