"""Boda's manner for a plan that names its posts: station block and line block with the standard instruments."""
