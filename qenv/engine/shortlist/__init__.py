"""The shortlist, ``view.hand``: choosing its questions, and describing them to a policy."""
