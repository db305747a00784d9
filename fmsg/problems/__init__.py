"""The paper's three problems. Nothing here knows a solver."""
