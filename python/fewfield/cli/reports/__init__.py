"""What ``fewfield reconstruct`` prints, draws and tabulates."""
