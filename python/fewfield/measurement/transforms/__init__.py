"""Classical transforms between a plane and its plane-wave spectrum."""
