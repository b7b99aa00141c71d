"""Learning a model error from records of past predictions and tests."""
