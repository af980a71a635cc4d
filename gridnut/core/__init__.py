"""What all packages share: variables, solutes, parameters, errors and the tools for numba."""
