"""`coulisse serve`: the bus on NATS, with its journal, standby, health and metrics."""
