package store_test

import (
	"errors"
	"testing"
	"time"

	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func TestJobsAreScheduledByDatabaseClock(t *testing.T) {
	forEachBackend(t, func(t *testing.T, open opener) {
		ctx, db := t.Context(), open().Catalog
		claim := func(label string, leaseTTL time.Duration, expectedCount int) []catalog.Job {
			t.Helper()
			jobs, err := db.ClaimJobs(ctx, catalog.JobClaim{Lease: label, LeaseTTL: leaseTTL, Limit: 10})
			if err != nil || len(jobs) != expectedCount {
				t.Fatalf("%s: claimed %v (%v), expected %d jobs", label, jobs, err, expectedCount)
			}
			return jobs
		}
		id, err := db.AddRemote(ctx, "web", record.Remote{URL: "https://example.com/web", PollInterval: time.Hour}, record.Checkout{})
		fixture.Must(t, err)
		expired := claim("new", -time.Second, 1)[0]
		current := claim("expired lease", time.Hour, 1)[0]
		claim("live lease", time.Hour, 0)
		if err := db.RenewJob(ctx, expired, time.Hour); !errors.Is(err, catalog.ErrNotFound) {
			t.Errorf("renewing a superseded lease returned %v", err)
		}
		fixture.Must(t, db.RenewJob(ctx, current, time.Hour))
		fixture.Must(t, db.FinishJob(ctx, current, catalog.JobOutcome{NextDelay: time.Hour}))
		claim("finished", time.Hour, 0)

		fixture.Must(t, db.Publish(ctx, &catalog.Publication{Project: id, Put: putNewShard("a")}))
		fixture.Must(t, db.WithdrawShard(ctx, "a", "truncated"))
		fixture.Must(t, db.DelayJobs(ctx, "https://example.org/", time.Hour))
		claim("withdrawn shard", -time.Second, 1)
		fixture.Must(t, db.DelayJobs(ctx, "https://example.com/", time.Hour))
		fixture.Must(t, db.RequestJob(ctx, id, true))
		claim("delayed host", time.Hour, 0)

		stats, err := db.ReadQueueStats(ctx)
		if err != nil || stats.RemoteCount != 1 || stats.DueCount != 1 || stats.MaxIndexAge > fixture.Timeout {
			t.Errorf("queue statistics: %+v, %v", stats, err)
		}
	})
}
