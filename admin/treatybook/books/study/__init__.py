"""Running a study: its file, the files that it names, and the business in force."""
