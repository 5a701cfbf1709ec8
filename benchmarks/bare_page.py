"""The baseline of the dashboard's speed: one slider and one chart."""

import numpy as np
import plotly.graph_objects as go
import streamlit as st

rate = st.slider("Rate", 0, 200, 50)
years = np.arange(100)
st.plotly_chart(go.Figure(go.Scatter(x=years, y=np.sin(years * rate / 500))))
