"""Simulating the futures of a rule: size, test, correct, redesign, judge.

A **future** is one possible model error in each mode, with the test result that it would give.

    draw         draws the futures, from `normals`; `calibration` gives a test's correction
    similarity   the model error of a redesign, given that of the tested design
    deciders     what a rule does after a test; `margin_decider` for `policies` of margins, and
                 `analyst` and `redesign_to_pf` for rules on the estimated p_f
    states       the design that each rule has in each future, reading by reading
    evaluator    plays rules through all the futures
    outcomes     sums them up, by `statistics`, `pf_summaries` and `branches`
"""
