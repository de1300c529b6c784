package indexer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/clone"
	"tessera/indexer/internal/worker"
	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// A Remote is a git repository from which workers update a project.
type Remote struct {
	// URL is https://, http://, ssh://, git://, file:// or USER@HOST:PATH, and must not contain a credential.
	URL string
	// Name is the project's name. The default is the repository's name.
	Name string
	// Branch defaults to the repository's current default branch.
	Branch string
	// Every is the poll interval: one minute by default, and at least one second.
	Every time.Duration
}

// Validate returns an [ErrRefused] error if a field of r is invalid. The error never quotes the URL.
func (r Remote) Validate() error {
	const maxInterval = 365 * 24 * time.Hour
	err := clone.Validate(r.URL, r.Branch)
	if err == nil {
		err = checkName(r.getName())
	}
	if err == nil && r.Every != 0 && (r.Every < time.Second || r.Every > maxInterval) {
		err = errors.New("the interval must be between one second and one year")
	}
	if err != nil {
		return fmt.Errorf("%w the repository: %w", ErrRefused, err)
	}
	return nil
}

func (r Remote) getName() string { return cmp.Or(r.Name, clone.DeriveName(r.URL)) }

// AddRemote registers a repository as a project, for a worker to index; see [Indexer.RunWorker]. Given the URL and
// name of an existing project, it changes the interval if r.Every is set, and the branch if r.Name is set.
func (ix *Indexer) AddRemote(ctx context.Context, r Remote) (Project, error) {
	if err := r.Validate(); err != nil {
		return Project{}, err
	}
	db, name := ix.store.Catalog, r.getName()
	remote := record.Remote{URL: r.URL, Branch: r.Branch, PollInterval: cmp.Or(r.Every, time.Minute)}
	id, err := db.AddRemote(ctx, name, remote, checkout.IdentifyURL(r.URL))
	if !errors.Is(err, catalog.ErrNameTaken) {
		return Project{ID: id, Name: name, Added: err == nil}, err
	}
	existing, err := db.GetProjectByName(ctx, name)
	switch {
	case err != nil:
		return Project{}, err
	case existing.Remote.URL != r.URL:
		return Project{}, fmt.Errorf("%w the repository: project %q comes from %s; choose another name, or remove that project first", ErrRefused, name, existing.FormatSource())
	case existing.Remote.Branch != r.Branch && r.Name == "":
		return Project{}, fmt.Errorf("%w the repository: project %q already tracks %s of this repository; choose another name for a second project, or pass this name to change its branch",
			ErrRefused, name, describeBranch(existing.Remote.Branch))
	}
	project := Project{ID: existing.ID, Name: name}
	if existing.Remote.Branch != r.Branch {
		project.Warnings = []string{fmt.Sprintf("project %q now tracks %s instead of %s", name, describeBranch(r.Branch), describeBranch(existing.Remote.Branch))}
	}
	if err := db.ChangeRemote(ctx, existing.ID, r.Branch, cmp.Or(r.Every, existing.Remote.PollInterval)); err != nil {
		return Project{}, err
	}
	return project, db.RequestJob(ctx, existing.ID, false)
}

func describeBranch(branch string) string {
	if branch == "" {
		return "the default branch"
	}
	return fmt.Sprintf("the branch %q", branch)
}

// QueueUpdate requests a job for a project from a git URL, and returns without waiting. If full is true, the job
// reads every file again. For a project that is a directory, it returns [ErrRefused].
func (ix *Indexer) QueueUpdate(ctx context.Context, id int64, full bool) error {
	err := ix.store.Catalog.RequestJob(ctx, id, full)
	if errors.Is(err, catalog.ErrNotFound) {
		return errkind.Errorf(ErrRefused, "no project from a git URL has the id %d", id)
	}
	return err
}

// WorkerOptions configure [Indexer.RunWorker]. The zero value selects the defaults.
//
//   - Jobs is the number of concurrent jobs: 16. Retries have half as many additional slots.
//   - Timeout limits one job: 15 minutes.
//   - MaxCloneBytes limits the cached clones, and the data that one job fetches and writes: 4 GiB.
//   - CloneTTL is the maximum age of a cached clone, which contains unmasked text: one
//     hour. A negative value disables the cache, so that each new commit is fetched in full.
//   - OnJobDone, if not nil, is called concurrently with a [JobReport] after each job.
type WorkerOptions = worker.Options

// A JobReport is the result of one job.
type JobReport = worker.Report

// RunWorker updates the projects from git URLs until ctx is cancelled, using the git program and this user's
// credential helpers. Any number of workers share the job queue. It retries during outages, and returns an error
// only if it cannot start.
func (ix *Indexer) RunWorker(ctx context.Context, opts WorkerOptions) error {
	return worker.Run(ctx, ix.writer, opts)
}
