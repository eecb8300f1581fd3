"""The Streamlit components that the pages are composed of."""
