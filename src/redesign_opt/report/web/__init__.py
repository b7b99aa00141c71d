"""The parts of report.html: its words and tables, its template, its style and its script."""
