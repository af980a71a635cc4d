"""The reach network: routing and in-stream nitrogen."""
