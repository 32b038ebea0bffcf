"""Prefect flows that wire the readers, Neo4j and the mathematics together."""
