"""Reading people's files as they come: exports, spreadsheets and plant files."""
