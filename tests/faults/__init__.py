"""Workers on real Kafka and PostgreSQL under faults. docs/faults.md describes the harness."""
