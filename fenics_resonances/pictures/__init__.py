"""Pictures and the report. Matplotlib and PyVista are imported only when one is asked for."""
