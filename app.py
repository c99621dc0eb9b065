"""The dashboard's entry point: `orecast app`, or `streamlit run app.py`."""

from ui.site.shell import navigate

navigate()
