"""The checks of what a result assumes, in a module for each subject.

    problem     the problem and its model, whatever is asked of them
    designs     the sized designs
    sampling    the samples and the futures behind a p_f
    fits        a fit to a costly model
    rule        a rule as it is written
    bounds      what holds a front back
    decision    the decision after a real test
    estimate    the p_f of one design

A new check is a function in the module of its subject, which calls `redesign_opt.checks.check`.
Add it to the function that gathers that subject's checks, such as `problem_checks`, `part_checks`,
`outcome_checks` or `rule_checks`, and every result that rests on the subject lists it.
"""
