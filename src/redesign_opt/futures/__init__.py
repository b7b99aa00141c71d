"""Simulating the futures of a rule: size, test, correct, redesign, judge.

A **future** is one possible model error in each mode, with the test result that it would give.
`evaluator.py` plays a rule through all of them, and `outcomes.py` sums them up.
"""
