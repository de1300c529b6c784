package main

import (
	"context"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/indexer"
)

type workerOptions struct {
	work                      indexer.WorkerOptions
	cloneSize, metricsAddress string
}

func (o *workerOptions) addFlags(flags *pflag.FlagSet) {
	o.work.Timeout, o.work.CloneTTL = 15*time.Minute, time.Hour
	flags.IntVar(&o.work.Jobs, "jobs", 16, "the number of repositories to process concurrently")
	addDurationFlag(flags, &o.work.Timeout, "timeout", "cancel a job after this long")
	addDurationFlag(flags, &o.work.CloneTTL, "keep-clones", "the maximum age of a cached clone, which contains its repository unmasked")
	flags.StringVar(&o.cloneSize, "clone-size", "4GiB", "the size limit of one fetch, and of the clone cache")
	addMetricsFlag(flags, &o.metricsAddress)
}

func newWorkerCommand(a *app) *cobra.Command {
	return bindCommand(a, runWorker, &cobra.Command{
		Use: "worker", Short: "Keep the projects from git URLs up to date until interrupted", Args: cobra.NoArgs,
		Long: `Keep the projects from git URLs up to date until interrupted, using git and this
user's credential helpers. Any number of workers can share the job queue.`,
		Example: "  tessera worker --metrics 127.0.0.1:9091",
	})
}

func runWorker(ctx context.Context, a *app, opts *workerOptions, _ []string) error {
	cloneBytes, err := humanize.ParseBytes(opts.cloneSize)
	if err != nil || int64(cloneBytes) <= 0 || opts.work.Jobs < 1 {
		return a.newUsageError("--jobs must be above 0, and --clone-size a size such as 10GB")
	}
	// The server log names every project, so it is enabled only after authorization.
	if err := a.closeStore(); err != nil {
		return err
	}
	a.isServer = true
	if err := a.open(ctx); err != nil {
		return err
	}
	jobs := newJobMetrics()
	stop, err := a.serveMetrics(opts.metricsAddress, jobs.counts, jobs.durations)
	if err != nil {
		return err
	}
	defer stop()
	opts.work.MaxCloneBytes, opts.work.OnJobDone = int64(cloneBytes), jobs.recordJob
	a.printStatus("Working; press Ctrl-C to stop.")
	return a.newIndexer().RunWorker(ctx, opts.work)
}

type jobMetrics struct {
	counts    *prometheus.CounterVec
	durations prometheus.Histogram
}

func newJobMetrics() jobMetrics {
	m := jobMetrics{
		counts: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "tessera_jobs_total", Help: "Jobs completed by this worker."}, []string{"outcome"}),
		durations: prometheus.NewHistogram(prometheus.HistogramOpts{
			Name: "tessera_job_duration_seconds", Help: "Time from claiming a job to completing it.",
			Buckets: append([]float64{0.001, 0.0025}, prometheus.DefBuckets...),
		}),
	}
	for _, outcome := range []string{"unchanged", "updated", "failed"} {
		m.counts.WithLabelValues(outcome) // exports the series at 0
	}
	return m
}

func (m jobMetrics) recordJob(job indexer.JobReport) {
	outcome := "unchanged"
	switch {
	case job.Err != nil:
		outcome = "failed"
	case job.Updated:
		outcome = "updated"
	}
	m.counts.WithLabelValues(outcome).Inc()
	m.durations.Observe(job.Duration.Seconds())
}
