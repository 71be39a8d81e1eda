"""From what a user hands to `fit` to clean rows, in memory or in Dask's partitions."""
