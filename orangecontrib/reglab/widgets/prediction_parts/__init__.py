"""The jobs and the controls of Predict, Forecast and What If's best settings."""
