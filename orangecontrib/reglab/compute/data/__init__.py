"""Reading users' data: columns and levels, weights, the typical row, and grids."""
