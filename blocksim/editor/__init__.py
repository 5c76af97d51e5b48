"""The language server: what an editor asks about a station or a sequence, and the answers."""
