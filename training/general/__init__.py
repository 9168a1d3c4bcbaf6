"""Training ``general``, one policy for any bank. docs/theory/agents.md explains the method."""
