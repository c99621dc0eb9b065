"""The dashboard's Streamlit code, by page. `site` and `common` serve them all."""
