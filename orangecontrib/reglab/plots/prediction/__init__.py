"""Pictures of predictions for new rows, and of forecasts."""
