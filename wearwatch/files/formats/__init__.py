"""From a file's bytes to rows of cells: text, archives, workbooks, Parquet and LabVIEW."""
