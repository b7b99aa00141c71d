"""The search for the front of mean cost against redesign. `front.py` has its steps."""
