"""The dashboard's entry point: `orecast app`, or `streamlit run app.py`."""

from ui.shell import navigate

navigate()
