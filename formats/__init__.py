"""Graph files in, Parquet tables out."""
