"""The user's own scikit-learn learners: checked, seeded, and given the survey design."""
