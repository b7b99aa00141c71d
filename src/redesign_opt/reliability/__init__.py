"""The probability of failure, p_f, of any design at any model error.

A mode's **severity** is its response times the mode's sign, so that more is always worse. Its
**resistance** is the allowable less the baseline, with the same sign. The mode fails when the
severity, with the model error applied, exceeds the resistance. `u` is a standard normal variable,
and the reliability index is -Φ⁻¹(p_f).

For one design:

    design_points    where in standard normal space the severity is high
    importance       importance sampling about those points gives the severity's distribution
    curves           distributions as quantile curves, and the integral that gives p_f
    limit_state      a mode's p_f at any error, and its sampling error
    profiles         the reliability index as a function of the error
    system           the probability that any of several modes fails
    single_design    those steps together, on the model itself
    separable        the papers' estimator, for comparison

For all of a part's designs:

    reference_design   draws the samples that all designs share
    sampled_designs    samples a few designs in full
    tail_features      lets any other design borrow from those
    node_features      the tail features of the design map's nodes
    pf_table           p_f for each node and any error
    fit_error          the error that a fit to a costly model adds
    part               all of it together: what the futures ask
"""
