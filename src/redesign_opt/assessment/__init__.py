"""Whether a rule is safe, and what that rests on.

`assess` gives one rule's figures, its `audit`, its `checks` and the `verdict`. A study goes from
`front_search` through `recommendation` to `advised_front`, or for several parts to `joint_front`.
`progress` applies a rule to the results of real tests.
"""
