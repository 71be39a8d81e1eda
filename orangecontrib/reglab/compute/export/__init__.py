"""A model for use outside Orange. Every format is written from the model's one recipe.

checked      the recipe of any model, with its largest error on some rows
writing      what the languages share
sql, python, workbook    the languages
profiles     a recipe's terms as curves, and as one long table
rating       bands of each variable, with their factors or points
"""

from .python import as_function
from .rating import RatingTable, rating_table
from .sql import as_sql
from .workbook import write_workbook

__all__ = ["RatingTable", "as_function", "as_sql", "rating_table", "write_workbook"]
