"""The path search: schedules built job by job, under the Lagrangian bound of the jobs that are left."""
