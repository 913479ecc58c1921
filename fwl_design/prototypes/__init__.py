"""The real-valued filters that [[prototype]] tables name."""
