"""Many files, or many groups, on many workers."""
