"""Searches for good schedules. They prove nothing."""
