"""What is handed to others: the HTML report, JUnit XML and VCD."""
