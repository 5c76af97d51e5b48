"""What every other folder needs: diagnostics, users' files, streams, time limits and the version."""
