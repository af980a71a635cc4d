"""The boreal method: gridnut's own water, with ditches, and its organic and mineral loads."""
