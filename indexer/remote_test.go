package indexer_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"tessera/indexer"
	"tessera/internal/fixture"
)

// A remoteProject comes from the repository in its tree. Its worker fetches only on request.
type remoteProject struct {
	testProject
	jobs chan indexer.JobReport
}

func newRemoteProject(t *testing.T, content files, opts indexer.WorkerOptions) remoteProject {
	s, repo := newStore(t), fixture.NewTree(t, "shop", content)
	repo.Git("init")
	repo.Commit()
	added, err := s.AddRemote(t.Context(), indexer.Remote{URL: "file://" + filepath.ToSlash(repo.Dir), Every: time.Hour})
	must(t, err)
	f := remoteProject{testProject{s, repo, added.ID}, make(chan indexer.JobReport, 100)}
	opts.OnJobDone = func(job indexer.JobReport) { f.jobs <- job }
	var worker sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	worker.Go(func() {
		if err := s.RunWorker(ctx, opts); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(func() {
		stop()
		worker.Wait()
		fixture.AssertElements(t, "clones after the worker", f.listClones())
	})
	return f
}

// waitForJob waits for a job to finish, and returns its error.
func (f remoteProject) waitForJob() error {
	f.t.Helper()
	fixture.WaitUntil(f.t, "a job ends", func() bool { return len(f.jobs) > 0 })
	return (<-f.jobs).Err
}

func (f remoteProject) listClones() []string {
	found, err := filepath.Glob(filepath.Join(f.dir, "clones", "*", "*", "git"))
	must(f.t, err)
	return found
}

func TestRemoteProjectMatchesIndexOfClone(t *testing.T) {
	f, scratch := newRemoteProject(t, files{"a.md": "order\n"}, indexer.WorkerOptions{}), newStore(t)
	must(t, f.waitForJob())
	c := &mutator{t: t, tree: f.tree, rng: rand.New(rand.NewPCG(1, 9))}
	for round := range 15 {
		for range 3 {
			c.writeRandomFile()
		}
		switch round % 5 {
		case 1:
			f.tree.Remove(c.pickExisting(false))
		case 2:
			c.writeFile(".tesseraignore", c.generateRules())
		case 3:
			f.tree.Git("mv", c.pickExisting(false), fmt.Sprint("moved", round, ".go"))
		}
		f.tree.Git("add", "--all")
		if round%4 == 3 {
			f.tree.Git("commit", "--amend", "--allow-empty", "--message", "As a forced push")
		} else {
			f.tree.Git("commit", "--allow-empty", "--message", "Change")
		}
		must(t, f.QueueUpdate(t.Context(), f.id, false))
		must(t, f.waitForJob())

		clone := f.testProject
		clone.tree = fixture.NewTree(t, "clone", nil)
		clone.tree.Git("clone", f.tree.Dir, ".")
		clone.assertMatchesFreshIndex(scratch)
	}
}

func TestWorkerEvictsCloneAfterTTLOrProjectRemoval(t *testing.T) {
	for keep, expected := range map[time.Duration]int{time.Hour: 1, -1: 0} {
		f := newRemoteProject(t, files{"a.md": "order\n"}, indexer.WorkerOptions{CloneTTL: keep})
		must(t, f.waitForJob())
		f.assertGrep("order", "a.md:1:order")
		fixture.AssertElements(t, fmt.Sprint("clones that are kept for ", keep), []int{len(f.listClones())}, expected)
		must(t, f.Remove(t.Context(), f.id))
		fixture.WaitUntil(t, "the removed project's clone is deleted", func() bool { return f.listClones() == nil })
	}
}

func TestOversizedRepositoryFailsAndIsRetried(t *testing.T) {
	f := newRemoteProject(t, files{"a.md": strings.Repeat("order\n", 50_000)}, indexer.WorkerOptions{MaxCloneBytes: 200_000})
	assertContains(t, fmt.Sprint(f.waitForJob()), "needs more than", "--clone-size")
	f.assertFiles()

	f.tree.Write("a.md", "order\n")
	f.tree.Commit()
	fixture.WaitUntil(t, "a retry succeeds, long before the interval", func() bool { return len(f.jobs) > 0 && (<-f.jobs).Err == nil })
	f.assertGrep("order", "a.md:1:order")
}

func TestRemoteProjectCannotBeMoved(t *testing.T) {
	f := newRemoteProject(t, files{"a.md": "order\n"}, indexer.WorkerOptions{})
	must(t, f.waitForJob())
	_, err := f.Move(t.Context(), f.id, f.tree.Dir)
	assertContains(t, fmt.Sprint(err), "comes from a git URL")
	f.tree.Remove(".")
	missing, err := f.ListMissing(t.Context())
	must(t, err)
	if len(missing) > 0 {
		t.Errorf("the project was assigned the directory: %v", missing)
	}
}
