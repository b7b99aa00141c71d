"""Whether a rule is safe, and what that rests on: the audit, the verdict, the checks, advice."""
