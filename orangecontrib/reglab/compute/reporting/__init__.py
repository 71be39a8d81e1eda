"""The report on a model. Its pictures are results, which `plots` then draws.

report      the whole, with its data, methods, limits and versions
effects, checks, accuracy    those parts of it
references  the works that its sentences cite
"""
