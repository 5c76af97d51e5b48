"""What people look at: drawings and reports."""
