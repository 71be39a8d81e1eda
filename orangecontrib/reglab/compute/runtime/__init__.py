"""What all the statistics run on: messages, progress, threads, clusters, Numba and storage."""
