"""Stored schedules for people and for other programs: on the screen, as JSON and as a file of jobs."""
