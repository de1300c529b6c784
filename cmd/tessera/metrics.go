package main

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/spf13/pflag"

	"tessera/internal/store"
	"tessera/internal/store/monitor"
)

func addMetricsFlag(flags *pflag.FlagSet, address *string) {
	flags.StringVar(address, "metrics", "", "serve Prometheus metrics at this `HOST:PORT`, to anyone who can reach it")
}

// serveMetrics serves collectors and the store's metrics until stop is called. It does nothing if address is empty.
func (a *app) serveMetrics(address string, collectors ...prometheus.Collector) (stop func(), _ error) {
	if address == "" {
		return func() {}, nil
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("--metrics: %w; use a free HOST:PORT, such as 127.0.0.1:9090", err)
	}
	const timeout = 5 * time.Second
	mux, registry, st := http.NewServeMux(), prometheus.NewRegistry(), store.Unwrap(a.dataDir)
	registry.MustRegister(append(collectors, prometheus.CollectorFunc(func(samples chan<- prometheus.Metric) {
		ctx, cancel := context.WithTimeout(context.Background(), timeout)
		defer cancel()
		collectStoreMetrics(ctx, st, samples)
	}))...)
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{}))
	server := &http.Server{Handler: mux, ReadTimeout: timeout, WriteTimeout: 2 * timeout, IdleTimeout: time.Minute}
	go server.Serve(listener) //nolint:errcheck // returns when the server is closed
	a.printStatus("Metrics are at http://%s/metrics", listener.Addr())
	return func() { _ = server.Close() }, nil
}

// collectStoreMetrics reads the state of st, and sends it to samples.
func collectStoreMetrics(ctx context.Context, st *store.Store, samples chan<- prometheus.Metric) {
	const gauge, counter = prometheus.GaugeValue, prometheus.CounterValue
	send := func(name, help string, valueType prometheus.ValueType, value float64, labels prometheus.Labels) {
		samples <- prometheus.MustNewConstMetric(prometheus.NewDesc(name, help, nil, labels), valueType, value)
	}
	if cache, hasCache := st.ReadCacheStats(); hasCache {
		send("tessera_cache_bytes", "Size of this host's shard cache.", gauge, float64(cache.Bytes), nil)
		send("tessera_cache_limit_bytes", "Size limit of the shard cache.", gauge, float64(cache.Limit), nil)
		for result, count := range map[string]float64{"hit": float64(cache.Hits), "miss": float64(cache.Misses)} {
			send("tessera_cache_lookups_total", "Shards opened by this process.", counter, count, prometheus.Labels{"result": result})
		}
		for _, backend := range []string{monitor.PostgreSQL, monitor.S3} {
			send("tessera_store_failures_total", "Failed requests to PostgreSQL and S3.", counter, float64(st.Monitor.CountFailures(backend)), prometheus.Labels{"backend": backend})
		}
	}
	const catalogUpHelp = "Whether the catalog responded during this scrape."
	queue, err := st.Catalog.ReadQueueStats(ctx)
	if err != nil || st.Catalog.CheckHealth(ctx) != nil {
		send("tessera_catalog_up", catalogUpHelp, gauge, 0, nil)
		return
	}
	send("tessera_catalog_up", catalogUpHelp, gauge, 1, nil)
	send("tessera_remote_projects", "Projects indexed from a git URL.", gauge, float64(queue.RemoteCount), nil)
	for state, count := range map[string]int{"due": queue.DueCount, "running": queue.RunningCount, "failing": queue.FailingCount} {
		send("tessera_queue_jobs", "Remote projects by job state.", gauge, float64(count), prometheus.Labels{"state": state})
	}
	send("tessera_queue_wait_seconds", "Wait time of the oldest due job.", gauge, queue.MaxWait.Seconds(), nil)
	send("tessera_index_age_seconds", "Maximum time since an index was verified against its repository.", gauge, queue.MaxIndexAge.Seconds(), nil)
}
