"""What tests and real use have shown: JUnit reports, failure tables, and estimates from them."""
