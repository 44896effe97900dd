"""The code behind the workflow. It may use the library; the library never imports it."""
