"""The checks of what a result assumes, in a module for each subject.

    module        subject                                gathered by
    problem       the problem and its model              problem_checks
    designs       the sized designs                      part_checks
    sampling      the samples and futures behind a p_f   outcome_checks
    fits          a fit to a costly model                part_checks or outcome_checks
    further_runs  runs at a rule's designs               fit_was_checked
    rule          a rule as it is written                rule_checks; margin_checks for `decide` too
    minimum       the least margin that a part may have  minimum_checks
    bounds        what holds one part's front back       recommendation_checks, in advised_front.py
    decision      the decision after a real test         decision_checks
    estimate      the p_f of one design                  api/failure_probability.py

A new check is a function in the module of its subject, which calls `redesign_opt.checks.check`.
Add it to the function that gathers that subject's checks. To bar a rule from "meets", it needs the
level VERDICT, and must be among those that `_checks` in assess.py gathers.
"""
