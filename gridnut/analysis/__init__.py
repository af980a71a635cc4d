"""What is worked out from many runs: calibration, scenarios, plans and regions."""
