"""Between Orange and the statistics: tables, learners, models and signal types.

Saved workflows and saved models name these classes by module, so they stay where they are.
"""
