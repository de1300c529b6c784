-- Package upgrade masks the text that earlier releases stored again. These statements schedule that work.
UPDATE shard_files SET purge = true;
INSERT INTO settings SELECT 'remask_arguments', 'true' WHERE EXISTS (SELECT 1 FROM audit_log) OR EXISTS (SELECT 1 FROM consents);

-- A worker skips a ready project whose commit is unchanged, so wrongly masked text would never be restored.
UPDATE projects SET state = 'outdated', problem = 'it was indexed by an earlier release'
WHERE state = 'ready' AND id IN (SELECT project_id FROM remotes);
UPDATE remotes SET due_at = 0;
