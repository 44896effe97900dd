"""From the records of finished steps to tables, claims, the report and the snapshot."""
