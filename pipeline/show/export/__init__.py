"""One row for each job, as parquet, a workbook, JSON Lines or CSV."""
