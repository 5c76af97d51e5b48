"""The links to a layout. Each imports the library that it needs, so only the one in use is loaded."""
