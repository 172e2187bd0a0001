"""Results for people and programs: reports, figures and JSON."""
