"""Tables of state.db, by subject."""
