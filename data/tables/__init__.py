"""Users' tables, in layers: a file's lines, its rows under our columns, and what they mean."""
