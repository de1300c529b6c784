package indexer_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
	"tessera/search"
)

func TestMissingShardOrChangedSettingQueuesJobImmediately(t *testing.T) {
	f := newRemoteProject(t, files{"a.md": "order\n", "b.md": "order, in a longer file\n"}, indexer.WorkerOptions{})
	must(t, f.waitForJob())
	must(t, os.Remove(f.listShards()[0]))
	if view, err := f.engine.View(t.Context(), search.Scope{ProjectIDs: []int64{f.id}}); err == nil { // a reader withdraws the shard
		view.Close()
	}
	must(t, f.waitForJob())
	f.assertFiles("a.md", "b.md")

	must(t, settings.Set(t.Context(), f.catalog, settings.MaxFileBytes, 0, "10"))
	must(t, f.waitForJob())
	f.assertFiles("a.md")
}

func TestRetryAfterDelaysEveryJobOfTheHost(t *testing.T) {
	var requestCount atomic.Int32
	host := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		requestCount.Add(1)
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	}))
	defer host.Close()
	f := newRemoteProject(t, files{"a.md": "order\n"}, indexer.WorkerOptions{Jobs: 1})
	must(t, f.waitForJob())
	var ids []int64
	for _, name := range []string{"/web", "/api"} {
		added, err := f.AddRemote(t.Context(), indexer.Remote{URL: host.URL + name})
		must(t, err)
		ids = append(ids, added.ID)
	}
	fixture.AssertContains(t, f.waitForJob().Error(), "HTTP 429", "1h0m0s")

	// Jobs are claimed in order of due time, so the other host's job runs after both were eligible.
	for _, id := range append(ids, f.id) {
		must(t, f.QueueUpdate(t.Context(), id, false))
	}
	must(t, f.waitForJob())
	retries, err := f.catalog.ClaimJobs(t.Context(), catalog.JobClaim{Lease: "test", LeaseTTL: time.Minute, Limit: 2, RetriesOnly: true})
	must(t, err)
	fixture.AssertElements(t, "claimable retries", retries)
	fixture.AssertEqual(t, "requests to the host", requestCount.Load(), 1)
}
