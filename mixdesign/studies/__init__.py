"""Saved studies, background jobs and who may see them. Nothing here calls Streamlit."""
