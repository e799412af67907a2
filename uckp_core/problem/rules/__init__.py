"""Rules between jobs: prerequisites, choices, mandatory jobs and caps."""
