"""The public functions and result classes. Each joins a model to its files and its report."""
