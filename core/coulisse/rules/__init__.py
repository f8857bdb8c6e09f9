"""The four kinds of rule that a product plugin contributes, and the blocks to build them from."""
