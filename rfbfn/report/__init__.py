"""Pages, charts and tables. They show what other packages have computed."""
