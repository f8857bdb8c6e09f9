"""Events and answers in words and columns, for the command line and for Python's reprs."""
