"""The linear map from currents to readings."""
