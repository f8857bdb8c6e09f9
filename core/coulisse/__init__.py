"""Market data and order handling for Euronext derivatives."""
