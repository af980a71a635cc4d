"""The harvest planner: which stands to cut for the least added load."""
