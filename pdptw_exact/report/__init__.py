"""Pictures of a plan: one page of HTML, and matplotlib figures."""
