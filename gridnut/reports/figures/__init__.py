"""The figures of each kind of result, for its report and for notebooks."""
