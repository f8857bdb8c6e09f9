"""The product plugin that is driven by a data file, and that file's shape."""
