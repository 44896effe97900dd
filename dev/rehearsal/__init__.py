"""The paper preset, run on simulated stand-ins for its seven datasets."""
