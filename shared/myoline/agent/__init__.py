"""The agents that choose a filter, and the judge that rewards them."""
