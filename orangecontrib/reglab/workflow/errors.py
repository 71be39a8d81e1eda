class WorkflowError(Exception):
    """A workflow that cannot be opened or that fails. The message is written for its user."""
