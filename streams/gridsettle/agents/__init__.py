"""Everything that talks to Kafka: the Faust app and its agents, one a file."""
