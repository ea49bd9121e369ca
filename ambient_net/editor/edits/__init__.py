"""What the page can change in a project: the scenario's `tables`, and its `floor_plans`."""
