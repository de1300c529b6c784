// Command tessera-bench runs black-box benchmarks against a tessera binary: ranking, latency, correctness, freshness
// and soak tests. README.md describes the methods.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := newRootCommand().ExecuteContext(ctx)
	stop()
	if err != nil {
		os.Exit(1)
	}
}

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use: "tessera-bench", Short: "Measure a tessera binary, and print the results as Markdown",
		SilenceUsage: true, CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
	}
	root.AddCommand(newRankingCommand(), newCommitsCommand(), newTasksCommand(), newExploreCommand(), newExploreLatencyCommand(), newSpeedCommand(), newExactCommand(), newOutlinesCommand(), newReferencesCommand(), newPathsCommand(), newFreshCommand(), newWorktreesCommand(), newSoakCommand(), newGatewayCommand(), newTeamCommand(), newTeamSoakCommand())
	return root
}

// newBenchmarkCommand returns a command with the common flags, and the options to bind its other flags to.
// The command calls run with an initialized Bench.
func newBenchmarkCommand[Options any](name, summary string, run func(context.Context, *harness.Bench, Options)) (*cobra.Command, *Options) {
	var b harness.Bench
	var options Options
	cmd := &cobra.Command{Use: name, Short: summary, Args: cobra.NoArgs}
	cmd.Flags().StringVar(&b.Binary, "tessera", "tessera", "the `program` to measure")
	cmd.Flags().StringVar(&b.WorkDir, "work", "", "a scratch `directory` that caches corpora and indexes between runs (default: a temporary one)")
	cmd.Flags().Uint64Var(&b.Seed, "seed", 1, "the seed of every sample")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		defer require.Recover(&err)
		cmd.Flags().Visit(func(f *pflag.Flag) {
			n, intErr := cmd.Flags().GetInt(f.Name)
			require.True(intErr != nil || n >= 1, "--%s is %d; it must be at least 1", f.Name, n)
		})
		b.Report = report.Report{Out: cmd.OutOrStdout(), Log: cmd.ErrOrStderr()}
		if b.WorkDir == "" {
			b.WorkDir = require.Value(os.MkdirTemp("", "tessera-bench-"))
			defer func() { _ = os.RemoveAll(b.WorkDir) }()
		}
		b.Init(cmd.Context())
		run(cmd.Context(), &b, options)
		return nil
	}
	return cmd, &options
}

func markRequired(cmd *cobra.Command, flags ...string) *cobra.Command {
	for _, name := range flags {
		cobra.CheckErr(cmd.MarkFlagRequired(name))
	}
	return cmd
}
