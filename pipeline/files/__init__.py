"""What all reading and writing of files stands on: kinds of stores, retries, and names fit to show."""
