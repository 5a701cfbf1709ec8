"""The workbook and the report."""
