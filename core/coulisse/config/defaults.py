"""What is taken where a person leaves something unsaid, in a file, at a shell or in Python."""

from datetime import time

DEFAULT_ACCOUNT = "default"
DURING_TRADING = time(11)
"""Every order book is open then, on half days and last days too."""
