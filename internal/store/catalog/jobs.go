package catalog

import (
	"context"
	"time"

	"tessera/schema/record"
)

// Jobs is the queue of projects that come from a git URL. Each project is one recurring job.
// All times come from the database's clock, so the workers' clocks need not agree.
type Jobs interface {
	// AddRemote registers a project with remote's URL, Branch and Every, due immediately.
	// It returns ErrNameTaken if another project has the name.
	AddRemote(ctx context.Context, name string, remote record.Remote, checkout record.Checkout) (id int64, err error)
	// ChangeRemote sets a project's branch and poll interval.
	ChangeRemote(ctx context.Context, project int64, branch string, interval time.Duration) error
	// RequestJob makes a job due now or, if it is running, as soon as it ends.
	RequestJob(ctx context.Context, project int64, full bool) error
	// DelayJobs prevents claims of every job whose URL starts with urlPrefix until delay has elapsed.
	DelayJobs(ctx context.Context, urlPrefix string, delay time.Duration) error
	// ClaimJobs leases the jobs that have been due for longest. Concurrent claims get disjoint jobs.
	ClaimJobs(ctx context.Context, claim JobClaim) ([]Job, error)
	// RenewJob and FinishJob return ErrNotFound if the job has a newer lease or its project was removed.
	RenewJob(ctx context.Context, job Job, leaseTTL time.Duration) error
	FinishJob(ctx context.Context, job Job, outcome JobOutcome) error
	ReadQueueStats(ctx context.Context) (QueueStats, error)
}

// A JobClaim is the argument of ClaimJobs.
type JobClaim struct {
	// Lease is a unique id. The jobs are due again after LeaseTTL, unless they are renewed.
	Lease    string
	LeaseTTL time.Duration
	Limit    int
	// RetriesOnly selects the jobs whose last attempt failed. Otherwise those are excluded.
	RetriesOnly bool
}

// A Job is a lease on one project.
type Job struct {
	Project int64
	Lease   string
	// RequestCount is the number of RequestJob calls before the claim.
	RequestCount int64
	// Full is true if a pending request is for a full update.
	Full bool
}

// A JobOutcome is the argument of FinishJob.
type JobOutcome struct {
	// NextDelay is the time until the job is due again.
	NextDelay time.Duration
	// Failure is "" on success, and Branch is then the branch that was fetched.
	Failure, Branch string
}

// QueueStats summarizes all jobs.
type QueueStats struct {
	// DueCount counts the jobs that wait for a worker, and FailingCount those whose last attempt failed.
	RemoteCount, DueCount, RunningCount, FailingCount int
	// MaxWait is the longest wait of a due job. MaxIndexAge is the longest time since a
	// successful poll, among the projects that have had one.
	MaxWait, MaxIndexAge time.Duration
}
