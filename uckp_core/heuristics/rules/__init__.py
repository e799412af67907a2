"""Schedules under rules between jobs."""
