"""The harness in its short form, and the proof that it can fail."""

from tests.faults.harness import patched, run_faults

KINDS = (
    *("kill", "freeze", "join_and_leave", "broker_restart", "database_restart", "failing_write"),
    *("failover", "open_transaction", "poison", "conflict", "two_partitions"),
)


def test_each_kind_of_fault_changes_no_figure(rig):
    verdict = run_faults(*rig, seed=1, plan=dict.fromkeys(KINDS, 1))
    assert (verdict.problems, verdict.cents) == ([], 0)
    assert verdict.events["failovers that lost published revisions"] == 1
    assert verdict.events["transactions broken off"] == 0
    assert verdict.rejected >= 8
    assert verdict.records > 96


def test_the_harness_fails_when_offsets_commit_before_their_facts(rig):
    plan, command = {"failing_write_of_readings": 1}, patched("unprotected")
    verdict = run_faults(*rig, seed=1, plan=plan, workers=1, command=command)
    assert verdict.cents > 0
    assert any("but replay gives" in problem for problem in verdict.problems)
