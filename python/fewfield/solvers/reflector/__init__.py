"""Reflector antennas by physical optics."""
