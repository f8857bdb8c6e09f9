"""What the service and its clients share on NATS: the subjects, and the connection."""
