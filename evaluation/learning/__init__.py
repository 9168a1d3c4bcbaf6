"""The learning benchmark: training each learner on a budget of steps, and scoring its policy."""
