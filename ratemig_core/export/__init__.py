"""What leaves the dashboard: the study file, the address of a view, the workbook and the report."""
