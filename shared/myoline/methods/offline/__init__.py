"""Method `offline`: it looks seconds ahead, and across channels. docs/equations/offline.md describes each step."""
