"""Drawing futures, calibrating on the test, applying a rule, and summing up."""
