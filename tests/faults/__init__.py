"""Workers on real Kafka and PostgreSQL under faults. docs/design/faults.md describes the harness."""
