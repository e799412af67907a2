"""Exchanges between machines, and schedules read off the multipliers."""
