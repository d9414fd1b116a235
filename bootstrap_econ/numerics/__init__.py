"""Batched linear algebra. The replication axis comes first and observations last."""
