"""Result records to text, JSON, annotations, SARIF, HTML and witness files."""
