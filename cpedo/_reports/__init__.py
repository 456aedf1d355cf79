"""One file or a cohort to windows, days, tables and plots."""
