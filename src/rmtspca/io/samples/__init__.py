"""A study that comes as several files or folders, one for each sample."""
