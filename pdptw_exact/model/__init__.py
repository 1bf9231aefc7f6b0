"""What every engine shares: instances, plans, results and the checker."""
