"""From bytes to rows or elements: archives, CSV, workbooks, Parquet, frames, HTML, XML and EDIFACT."""
