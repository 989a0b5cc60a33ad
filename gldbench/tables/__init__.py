"""Tables as text, Markdown, CSV, LaTeX and HTML. They know nothing of studies or fits."""
