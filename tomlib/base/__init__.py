"""What several layers need. It imports nothing of ours."""
