"""The boreal method's loads."""
