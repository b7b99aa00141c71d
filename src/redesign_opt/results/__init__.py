"""What analyses return: immutable, and stored as versioned JSON."""
