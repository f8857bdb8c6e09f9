"""Everything that crosses the wire: inputs, queries, events, answers and requests to a venue."""
