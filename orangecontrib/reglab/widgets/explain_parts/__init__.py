"""What the VIVI and PDP widgets share."""
