"""The deterministic engine: a message goes in, events come out."""
