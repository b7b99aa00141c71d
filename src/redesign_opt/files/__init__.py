"""Reading and writing files: text, tables, and stored results."""
