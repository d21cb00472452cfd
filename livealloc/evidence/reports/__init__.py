"""Test reports: a file for each format, which says what each test in a report came to."""
