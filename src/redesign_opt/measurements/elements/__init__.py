"""The strength of a structural element from coupon and element tests, and planning those tests."""
