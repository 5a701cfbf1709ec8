"""Next quarter: new files for a study, and what changed since an earlier one."""
