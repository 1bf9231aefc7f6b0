"""Orders, fleets and travel matrices from CSV and xlsx. docs/spreadsheets.md describes them."""
