"""What the smoother widgets share."""
