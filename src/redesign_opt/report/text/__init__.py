"""Results as sentences and plain tables, which the terminal and the page both show."""
