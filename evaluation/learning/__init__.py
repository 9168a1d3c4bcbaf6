"""The scored suites, a learner's run on one of their tasks, and the scores."""
