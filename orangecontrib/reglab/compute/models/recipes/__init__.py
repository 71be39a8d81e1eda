"""A fitted model as plain arithmetic and tables, from which every export is written.

language    the arithmetic, with its named steps
lookups     tables of polynomial pieces, and making one from any function
recipe      the whole model: its columns, its sums of terms, and its outputs
evaluation  a recipe's values for some rows
of_gam, of_bases, of_mars, of_treed, of_smoother    the recipe of each kind of model
"""
