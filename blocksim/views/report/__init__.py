"""What is handed to others: the HTML reports, cells of a notebook, JUnit XML and VCD."""
