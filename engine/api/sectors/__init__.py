"""What the jobs by sector share: their keywords, the city coming in and the summary going out."""
