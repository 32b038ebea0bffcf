"""Neo4j: the connection, the local server, and all the Cypher."""
