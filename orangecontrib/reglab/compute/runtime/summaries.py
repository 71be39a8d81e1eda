"""The `summary` that each of our models has."""

from typing import TYPE_CHECKING

from sklearn.utils.validation import check_is_fitted

if TYPE_CHECKING:
    from ..documents.document import Document


class HasSummary:
    def summary(self) -> "Document":
        """The fitted model's main figures and its tables.

        Returns
        -------
        Document
            It prints as text, and shows as tables in a notebook.
        """
        from ..models import adapter_of

        if hasattr(self, "fit"):
            check_is_fitted(self)
        adapter = adapter_of(self)
        return adapter.account().summary(adapter.traits.response)
