"""The physics, as small pure functions. docs/model.md gives the equations."""
